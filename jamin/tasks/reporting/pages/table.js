// Sorting and searching. Only the first rows are laid out, which keeps a long table quick.
const table = document.getElementById("banks");
if (table) {
  const [search, all, shown] = ["search", "all", "shown"].map(id => document.getElementById(id));
  const body = table.tBodies[0];
  const rows = [...body.rows];
  const words = new Map(rows.map(row => [
    row, `${row.cells[0].textContent} ${row.cells[1].textContent}`.toLowerCase(),
  ]));
  const { lang } = document.documentElement;
  const plain = text => (lang === "id" ? text.replaceAll(".", "").replace(",", ".") : text.replaceAll(",", ""))
    .replace("−", "-");
  let most = 100;

  const filter = () => {
    const wanted = search.value.trim().toLowerCase();
    let found = 0;
    for (const row of rows) row.hidden = !words.get(row).includes(wanted) || ++found > most;
    shown.textContent = shown.dataset.text
      .replace("{shown}", Math.min(found, most).toLocaleString(lang))
      .replace("{all}", rows.length.toLocaleString(lang));
    all.hidden = found <= most;
  };

  const sortBy = heading => {
    const isText = heading.classList.contains("text");
    const direction = heading.ariaSort === "ascending" ? -1 : 1;
    const keys = new Map(rows.map(row => {
      const cell = row.cells[heading.cellIndex];
      const text = cell.dataset.value ?? cell.textContent.trim();
      return [row, isText ? text : parseFloat(plain(text))];
    }));
    const compare = isText ? new Intl.Collator(lang, { numeric: true }).compare : (a, b) => a - b;
    // A missing value goes last in either direction.
    const isMissing = row => Number.isNaN(keys.get(row));
    rows.sort((a, b) => isMissing(a) - isMissing(b) || direction * compare(keys.get(a), keys.get(b)) || 0);
    for (const other of heading.parentNode.cells) other.ariaSort = null;
    heading.ariaSort = direction > 0 ? "ascending" : "descending";
    body.append(...rows);
    filter();
  };

  for (const heading of table.tHead.rows[0].cells) heading.onclick = () => sortBy(heading);
  search.oninput = filter;
  all.onclick = () => { most = Infinity; filter(); };
  filter();
}
