"""Invented OJK reports as PDF. Their totals are summed here, apart from the reader's checks."""

import io
import random
from dataclasses import dataclass, field

from reportlab.lib.utils import simpleSplit
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas

CLASSES = ["L", "DPK", "KL", "D", "M", "Jumlah"]


class Lines:
    """One column of a statement, written line by line."""

    def __init__(self, seed, size):
        self.rows, self.random, self.size = [], random.Random(seed), size

    def put(self, label, amount=None):
        self.rows.append((label, amount))
        return amount

    def draw(self, label, share):
        return self.put(label, round(self.size * share * self.random.uniform(0.9, 1.1)))


def rural_balance(seed, size):
    s = Lines(seed, size)
    s.put("ASET")
    assets = s.draw("Kas dalam Rupiah", 0.01) + s.put("Kas dalam Valuta Asing", 0)
    placed = s.draw("Penempatan pada Bank Lain", 0.2)
    placed -= s.draw("-/- Cadangan Kerugian Penurunan Nilai", 0.001)
    assets += s.put("Jumlah", placed)
    s.put("Kredit yang Diberikan")
    loans = s.put("a. Kepada BPR", 0) + s.put("b. Kepada Bank Umum", 0)
    loans += s.draw("c. Kepada non bank - pihak terkait", 0.02)
    loans += s.draw("d. Kepada non bank - pihak tidak terkait", 0.72)
    assets += s.put("Jumlah", loans - s.draw("-/- Cadangan Kerugian Penurunan Nilai", 0.02))
    assets += s.draw("Agunan yang Diambil Alih", 0.01) + s.put("Properti Terbengkalai", 0)
    s.put("Aset Tetap dan Inventaris")
    assets += s.draw("a. Tanah dan Bangunan", 0.03)
    assets -= s.draw("b. -/- Akumulasi penyusutan dan penurunan nilai", 0.005)
    assets += s.draw("c. Inventaris", 0.02)
    assets -= s.draw("d. -/- Akumulasi penyusutan dan penurunan nilai", 0.01)
    s.put("Total Aset", assets := assets + s.draw("Aset Lainnya", 0.02))
    s.put("LIABILITAS")
    owed = s.draw("Liabilitas Segera", 0.005)
    s.put("Simpanan")
    deposits = s.draw("a. Tabungan", 0.2) + s.draw("b. Deposito", 0.5)
    owed += deposits + s.draw("Simpanan dari Bank Lain", 0.04)
    owed += s.draw("Pinjaman yang Diterima", 0.03) + s.draw("Liabilitas Lainnya", 0.01)
    s.put("Total Liabilitas", owed)
    s.put("EKUITAS")
    s.put("Modal Disetor")
    equity = s.draw("a. Modal Dasar", 0.2) - s.draw("b. Modal yang Belum Disetor -/-", 0.08)
    s.put("Ekuitas Lain")
    s.put("a. Keuntungan (Kerugian) dari Perubahan Nilai Aset Keuangan dalam Kelompok Tersedia", 0)
    equity += s.draw("b. Keuntungan Revaluasi Aset Tetap", 0.002)
    s.put("Cadangan")
    equity += s.draw("a. Umum", 0.02) + s.put("b. Tujuan", 0)
    s.put("Laba (Rugi)")
    equity += s.draw("a. Tahun-tahun Lalu", -0.01)
    s.put("b. Tahun Berjalan", assets - owed - equity)
    s.put("Total Ekuitas", assets - owed)
    return s.rows, _facts(assets, loans, deposits, assets - owed)


def _facts(*amounts):
    names = ("total_assets_idr", "gross_loans_idr", "customer_deposits_idr", "total_equity_idr")
    return dict(zip(names, amounts, strict=True))


def rural_income(seed, size):
    s = Lines(seed, size)
    s.put("PENDAPATAN DAN BEBAN OPERASIONAL")
    s.put("Pendapatan Bunga")
    interest = s.draw("a. Bunga Kontraktual", 0.15) + s.draw("b. Provisi Kredit", 0.01)
    s.put("Jumlah Pendapatan Bunga", interest := interest - s.draw("c. Biaya Transaksi -/-", 0.001))
    income = s.put("JUMLAH PENDAPATAN OPERASIONAL", interest + s.draw("Pendapatan Lainnya", 0.01))
    s.put("Beban Bunga")
    cost = s.draw("a. Beban Bunga Kontraktual", 0.05) + s.draw("b. Biaya Transaksi", 0.002)
    for name in ("Kerugian Penurunan Nilai", "Pemasaran", "Administrasi dan Umum", "Lainnya"):
        cost += s.draw(f"Beban {name}", 0.025)
    profit = s.put("LABA (RUGI) OPERASIONAL", income - s.put("JUMLAH BEBAN OPERASIONAL", cost))
    s.put("PENDAPATAN DAN BEBAN NON OPERASIONAL")
    other = s.draw("Pendapatan Non Operasional", 0.001) - s.draw("Beban Non Operasional", 0.002)
    profit += s.put("LABA (RUGI) NON OPERASIONAL", other)
    s.put("LABA (RUGI) TAHUN BERJALAN SEBELUM PAJAK PENGHASILAN", profit)
    profit -= s.draw("TAKSIRAN PAJAK PENGHASILAN", 0.003)
    s.put("JUMLAH LABA (RUGI) TAHUN BERJALAN", profit)
    return s.rows, {"interest_income_idr": interest, "net_profit_idr": profit}


def sharia_balance(seed, size):
    s = Lines(seed, size)
    assets = s.draw("1. Kas dalam Rupiah", 0.02) + s.draw("2. Penempatan pada Bank Lain", 0.2)
    s.put("3. Piutang")
    loans = s.draw("a. Piutang Murabahah", 0.6) + s.draw("b. Piutang Qardh", 0.05)
    loans -= s.draw("c. Pendapatan Margin yang Ditangguhkan -/-", 0.1)
    s.put("4. Pembiayaan Bagi Hasil")
    loans += s.draw("a. Mudharabah", 0.05) + s.draw("b. Musyarakah", 0.2)
    assets += loans - s.draw("5. Penyisihan Penghapusan Aset Produktif", 0.02)
    s.put("Total Aset", assets)
    owed = s.draw("1. Liabilitas Segera", 0.01)
    deposits = s.draw("2. Tabungan Wadiah", 0.2)
    s.put("3. Dana Investasi Non Profit Sharing")
    deposits += s.draw("a. Tabungan", 0.1) + s.draw("b. Deposito", 0.4)
    owed = s.put(
        "Total Liabilitas", owed + deposits + s.draw("4. Liabilitas kepada Bank Lain", 0.05)
    )
    s.put("6. Laba (Rugi)", assets - owed - s.draw("5. Modal Disetor", 0.1))
    s.put("Total Ekuitas", assets - owed)
    return s.rows, _facts(assets, loans, deposits, assets - owed)


def commercial_balance(seed, size, english):
    s = Lines(seed, size)

    def say(both):
        return both.split("|")[english]

    assets = s.draw(say("1. Kas|1. Cash"), 0.05)
    assets += s.draw(
        say("2. Penempatan pada Bank Indonesia|2. Placements with Bank Indonesia"), 0.3
    )
    loans = s.draw(say("3. Kredit yang diberikan|3. Loans"), 0.6)
    loans += s.draw(say("4. Pembiayaan syariah|4. Sharia financing"), 0.05)
    held = size // 50
    allowance = "5. Cadangan kerugian penurunan nilai aset keuangan -/-"
    s.put(say(f"{allowance}|5. Impairment on financial assets -/-"), -held)
    rest = held + s.draw(say("a. Surat berharga yang dimiliki|a. Securities"), -0.001)
    s.put(say("b. Kredit yang diberikan dan pembiayaan syariah|b. Loans and financing"), -rest)
    assets = s.put(say("TOTAL ASET|TOTAL ASSETS"), assets + loans - held)
    kinds = "1. Giro|1. Current account", "2. Tabungan|2. Savings", "3. Deposito|3. Time deposit"
    deposits = sum(s.draw(say(kind), 0.24) for kind in kinds)
    banks = s.draw(say("4. Liabilitas kepada bank lain|4. Liabilities to other banks"), 0.03)
    owed = s.put(say("TOTAL LIABILITAS|TOTAL LIABILITIES"), deposits + banks)
    paid = s.draw(say("5. Modal disetor|5. Paid in capital"), 0.05)
    s.put(say("6. Laba/rugi|6. Retained earnings"), assets - owed - paid)
    s.put(say("TOTAL EKUITAS|TOTAL EQUITY"), assets - owed)
    s.put(say("TOTAL LIABILITAS DAN EKUITAS|TOTAL LIABILITIES AND EQUITY"), assets)
    return s.rows, _facts(assets, loans, deposits, assets - owed)


def commercial_income(seed, size, english):
    s = Lines(seed, size)

    def say(both):
        return both.split("|")[english]

    interest = s.draw(say("1. Pendapatan Bunga|1. Interest income"), 0.07)
    profit = interest - s.draw(say("2. Beban Bunga|2. Interest expenses"), 0.02)
    s.put(say("Pendapatan (Beban) Bunga Bersih|Net interest income"), profit)
    profit += s.draw(say("1. Pendapatan lainnya|1. Other income"), 0.01)
    profit -= s.draw(say("2. Beban tenaga kerja|2. Personnel expenses"), 0.03)
    s.put(say("LABA (RUGI) TAHUN BERJALAN SEBELUM PAJAK|PROFIT (LOSS) BEFORE TAX"), profit)
    profit -= s.draw(say("Pajak Penghasilan|Income tax"), 0.004)
    s.put(say("LABA (RUGI) BERSIH TAHUN BERJALAN|NET PROFIT (LOSS)"), profit)
    return s.rows, {"interest_income_idr": interest, "net_profit_idr": profit}


@dataclass
class Table:
    title: str
    # Each header row spreads its texts evenly over the columns.
    headers: list
    rows: list


def table(title, headers, columns):
    rows = [[cells[0][0], *(amount for _, amount in cells)] for cells in zip(*columns, strict=True)]
    return Table(title, headers, rows)


def quality(loans, size):
    def classed(amount):
        bad = [amount // share for share in (20, 90, 70, 30)]
        return [amount - sum(bad), *bad, amount]

    related, others = classed(loans // 40), classed(loans - loans // 40)
    placed = [size // 5, None, 0, None, 0, size // 5]
    total = [sum(filter(None, column)) for column in zip(placed, related, others, strict=True)]
    ratios = {"KPMM": 22.58, "NPL (neto)": 3.5, "NPL (gross)": 5.87, "ROA": -0.88, "BOPO": 94.72}
    ratios |= {"NIM": 9.76, "LDR": 84.11, "Cash Ratio": 18.42}
    rows = [
        ["Penempatan pada bank lain", *placed],
        ["Kredit yang diberikan"],
        ["a. Kepada non bank - pihak terkait", *related],
        ["b. Kepada non bank - pihak tidak terkait", *others],
        ["Jumlah Aset Produktif", *total],
        ["Rasio - rasio (%)"],
        *([f"{'abcdefgh'[at]}. {n}", None, None, r] for at, (n, r) in enumerate(ratios.items())),
    ]
    facts = {"non_performing_loans_idr": sum(related[2:5] + others[2:5])}
    facts |= {"car_pct": 22.58, "npl_pct": 5.87, "roa_pct": -0.88, "ldr_pct": 84.11}
    return Table("Laporan Kualitas Aset Produktif", [CLASSES], rows), facts


@dataclass
class Style:
    font: str = "Helvetica"
    size: float = 8
    rows_a_page: int = 32
    # The share of the table's width after which a label wraps.
    label_width: float = 0.55
    # Which line of a wrapped label has the figures: 0 the first, 1 the last, 0.5 midway.
    figures_at: float = 0
    # The grouping mark of each page in turn.
    marks: str = "."
    number_width: int = 30
    align: str = "drawRightString"
    repeats_header: bool = True
    is_turned: bool = False
    watermark: str = ""
    options: dict = field(default_factory=dict)


def _printed(value, mark):
    if isinstance(value, str):
        return value
    text = f"{abs(value):,.2f}" if isinstance(value, float) else f"{abs(value):,}"
    text = text.translate(str.maketrans(",.", ".,")) if mark == "." else text
    return f"({text})" if value < 0 else text


def _draw(canvas, one, rows, place, style, mark=".", has_header=True):
    """Draw rows of a table from the top of `place`, and return where they end."""
    (left, y, width), size, count = place, style.size, len(one.headers[-1])
    label_width = width * (style.label_width if count < 6 else 0.24)
    pitch = (width - label_width) / count
    canvas.setFont(style.font, size)
    for header in one.headers if has_header else []:
        for at, text in enumerate(header):
            middle = left + label_width + (at + 0.5) * pitch * count / len(header)
            canvas.drawCentredString(middle, y, text)
        y -= 1.4 * size
    if has_header:
        canvas.drawString(left + size, y + 1.4 * size, "POS")
    for label, *values in rows:
        indent = size * (label[1] == "." and label[0].islower())
        parts = simpleSplit(label, style.font, size, label_width - size - indent)
        for at, part in enumerate(parts):
            canvas.drawString(left + indent, y - 1.15 * size * at, part)
        depth, drop = len(parts) - 1, (len(parts) - 1) * style.figures_at
        for at, value in enumerate(values):
            text = "" if value is None else _printed(value, mark)
            shift = {"drawRightString": 1, "drawCentredString": 0.55}[style.align]
            for line, start in enumerate(range(0, len(text), style.number_width)):
                piece = text[start : start + style.number_width]
                assert stringWidth(piece, style.font, size) < pitch
                x = left + label_width + (at + shift) * pitch - 2
                getattr(canvas, style.align)(x, y - 1.15 * size * (drop + line), piece)
                depth = max(depth, drop + line)
        y -= size * (2 + 1.15 * depth)
    return y


def apolo(name, tables, style=None, unit="(Dalam Satuan Rupiah)"):
    style = style or Style()
    page = (1000, 700) if style.is_turned else (700, 1000)
    canvas = Canvas(data := io.BytesIO(), page, invariant=True, **style.options)
    for one in tables:
        for start in range(0, len(one.rows), style.rows_a_page):
            if style.is_turned:
                canvas.transform(0, 1, -1, 0, 1000, 0)
            if has_header := style.repeats_header or not start:
                canvas.setFont(style.font, 11)
                for y, text in ((970, "LAPORAN PUBLIKASI TRIWULANAN"), (952, one.title)):
                    canvas.drawString(32, y, text)
                canvas.drawString(32, 934, "Aplikasi Pelaporan Online OJK (APOLO)")
                captions = {"Nama Lembaga Jasa Keuangan": name, "Posisi Laporan": "Maret 2025"}
                for y, (caption, text) in zip((905, 870), captions.items(), strict=True):
                    canvas.drawString(32, y, caption)
                    canvas.drawString(230, y, ":")
                    for at, part in enumerate(simpleSplit(text, style.font, 11, 400)):
                        canvas.drawString(244, y - 13 * at, part)
                canvas.drawRightString(660, 845, unit)
            mark = style.marks[canvas.getPageNumber() % len(style.marks)]
            rows = one.rows[start : start + style.rows_a_page]
            _draw(canvas, one, rows, (32, 820, 630), style, mark, has_header)
            canvas.drawString(32, 20, "Tanggal Cetak     30/04/2025 08.36.18 WIB")
            canvas.drawRightString(660, 20, f"{canvas.getPageNumber()} dari 9")
            canvas.rotate(40)
            canvas.setFont(style.font, 50)
            canvas.drawString(450, 200, style.watermark)
            canvas.showPage()
    canvas.save()
    return data.getvalue()


def rural_tables(number, balance=rural_balance, order=1):
    """A bank's statements in full rupiah, and the figures that they state for March 2025."""
    size = random.Random(number).randrange(10**10, 4 * 10**11)
    headers, tables, facts = [["Mar 2025", "Mar 2024"][::order]], [], {}
    for title, make in (("Laporan Posisi Keuangan", balance), ("Laporan Laba Rugi", rural_income)):
        (now, own), (before, _) = make(number, size), make(-1 - number, size * 9 // 10)
        tables.append(table(title, headers, [now, before][::order]))
        facts |= own
    classed, own = quality(facts["gross_loans_idr"], size)
    return [*tables, classed], facts | own


def rural_name(number):
    syllables = [first + second for first in "bkmt" for second in "aiou"]
    digits = f"{number * 40503 % 16**4:04x}{number * 7919 % 16**3:03x}"
    word = "".join(syllables[int(digit, 16)] for digit in digits)
    return f"PT BPR Rekaan {word[:8].title()} {word[8:].title()}"


def rural_report(number: int) -> bytes:
    """An all-in-one APOLO report for March 2025. Each number is another bank."""
    return apolo(rural_name(number), rural_tables(number)[0], Style(rows_a_page=18))


def quarterly_sheet(seed, style, english=False, dates_above=False):
    """A newspaper sheet for June 2024 in Rp million, and its figures by scope."""
    scopes = ["INDIVIDUAL", "CONSOLIDATED" if english else "KONSOLIDASIAN"]
    titles = [
        ("LAPORAN POSISI KEUANGAN", "STATEMENTS OF FINANCIAL POSITION"),
        ("LAPORAN LABA RUGI", "STATEMENTS OF PROFIT OR LOSS"),
        ("LAPORAN RASIO KEUANGAN", "FINANCIAL RATIOS"),
    ]
    facts, tables = {"individual": {"car_pct": 26.79, "npl_pct": 2.1}, "consolidated": {}}, []
    for title, make, before in zip(
        titles,
        (commercial_balance, commercial_income),
        ("31 Dec 2023", "30 Jun 2023"),
        strict=False,
    ):
        made = [make(seed + at, (50 + 7 * at) * 10**6, english) for at in range(4)]
        facts["individual"] |= made[0][1]
        facts["consolidated"] |= made[2][1]
        dates, order = ["30 Jun 2024", before], (0, 2, 1, 3) if dates_above else range(4)
        headers = [dates, scopes * 2] if dates_above else [scopes, dates * 2]
        tables.append(table(title[english], headers, [made[at][0] for at in order]))
    car = "Capital Adequacy Ratio (CAR)" if english else "Kewajiban Penyediaan Modal Minimum (KPMM)"
    rows = [[f"1. {car}", 26.79, 25.5], ["2. NPL gross", 2.1, 2.4], ["3. NPL net", 0.7, 0.9]]
    tables.append(Table(titles[2][english], [["30 Jun 2024", "30 Jun 2023"]], rows))
    canvas = Canvas(data := io.BytesIO(), (1400, 1000), invariant=True)
    canvas.setFont(style.font, 16)
    canvas.drawCentredString(700, 970, "PT Bank Rekaan Nusa Tbk")
    canvas.setFont(style.font, 8)
    canvas.drawCentredString(700, 952, "Kantor Pusat: Gedung Bank Rekaan, Jl. Contoh No. 1")
    y = 920
    for left, one in zip((30, 720, 720), tables, strict=True):
        top = 917 if left == 30 else y
        period = "As of June 30, 2024" if english else "Per 30 Juni 2024"
        unit = "(in millions of Rupiah)" if english else "(dalam jutaan Rupiah)"
        for at, text in enumerate((one.title, period, unit)):
            canvas.drawCentredString(left + 325, top - 12 * at, text)
        end = _draw(canvas, one, one.rows, (left, top - 42, 650), style, "," if english else ".")
        y = y if left == 30 else end - 15
    canvas.save()
    return data.getvalue(), facts
