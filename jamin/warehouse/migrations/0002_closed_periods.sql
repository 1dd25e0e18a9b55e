-- No table changes. An earlier jamin knows nothing of closed periods and would run them again, so
-- the format moves on, and it refuses the workspace.
SELECT 1;
