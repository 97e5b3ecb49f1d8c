// Starts sweep.html.

const data = await unpack();
const table = new Table(byId("table"), {
  names: data.table,
  columns: data.columns,
  values: data.rows,
  pageRows: 20,
  printRows: 500,
  describe: (rows) => `${number(rows.length)} in all.`,
});
table.setRows(range(data.rows.scenario.length));
document.body.dataset.ready = "true";
