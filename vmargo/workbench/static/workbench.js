// What AG Grid must be told as functions, and the clipboard, which its free edition leaves to us.
// A row is a list: its line's number, and then its cells.
const marks = new Map();

function markOf({ data, column }) {
  return marks.get(`${data[0]} ${column.getColId()}`) ?? [];
}

function focusedGrid() {
  const element = document.activeElement.closest(".editable");
  return element && getElement(element).api;
}

// NiceGUI drops a message of a million characters, and JSON may write one character as six.
const PIECE = 150_000;

function pieces(text) {
  return text.replace(/\r\n?/g, "\n").match(new RegExp(`[^]{1,${PIECE}}`, "gu")) ?? [];
}

function textEditor(element) {
  return element && getElement(element).editor;
}

// It comes before the editors' own handlers. A long text goes into the text editor in pieces, each a message.
function pasteLong(event) {
  const text = event.clipboardData.getData("text/plain");
  if (text.length <= PIECE) return;
  const editor = textEditor(document.activeElement.closest(".text-editor"));
  const most = editor || focusedGrid() ? window.mostPasted : PIECE;
  if (text.length <= most && !editor) return;
  event.preventDefault();
  event.stopPropagation();
  if (text.length > most) return emitEvent("pasted_too_much", { length: text.length, most });
  for (const piece of pieces(text)) editor.dispatch(editor.state.replaceSelection(piece));
}

function paste(event) {
  const api = focusedGrid();
  const cell = api?.getFocusedCell();
  const text = event.clipboardData.getData("text/plain");
  if (!cell || !text || (api.getEditingCells().length && text.length <= PIECE && !/[\t\n]/.test(text.trim()))) return;
  event.preventDefault();
  api.stopEditing(true);
  const stop = Math.min(cell.rowIndex + text.split(/\r\n|\r|\n/).length, api.getDisplayedRowCount());
  const lines = [];
  for (let row = cell.rowIndex; row < stop; row++) lines.push(api.getDisplayedRowAtIndex(row).data[0]);
  const parts = pieces(JSON.stringify({ text, lines, column: cell.column.getColId() }));
  for (const [place, part] of parts.entries()) emitEvent("pasted", { part, place, count: parts.length });
}

// Several selected rows are copied whole, and otherwise the focused cell.
function copy(event) {
  const api = focusedGrid();
  const cell = api?.getFocusedCell();
  if (!cell || api.getEditingCells().length) return;
  const rows = api.getSelectedRows().sort((a, b) => a[0] - b[0]);
  const place = Number(cell.column.getColId());
  const single = api.getDisplayedRowAtIndex(cell.rowIndex).data[place] ?? "";
  const asText = (text) => (/^[=@]|^[-+][^\d.,]/.test(text) ? `'${text}` : text);
  const whole = rows.map((row) => row.slice(1).map(asText).join("\t")).join("\n");
  event.clipboardData.setData("text/plain", rows.length > 1 || !place ? whole : asText(single));
  event.preventDefault();
}

document.addEventListener("paste", pasteLong, true);
document.addEventListener("paste", paste);
document.addEventListener("copy", copy);
window.addEventListener("load", () => {
  const current = document.querySelector(".names .current");
  current?.parentElement.scrollTo(0, current.offsetTop - window.innerHeight / 2);
});

window.workbench = {
  rowId: ({ data }) => String(data[0]),
  rowClass: ({ data }) => (/^(!|\*|#$|# )/.test(data[1] ?? "") ? "remark" : data[1]?.startsWith("%") ? "record" : ""),
  number({ value }) {
    // Three decimals would look like thousands.
    const size = Math.abs(value);
    const digits = { maximumFractionDigits: size < 1 ? 4 : size < 1000 ? 2 : 0 };
    return value?.toLocaleString(document.documentElement.lang, digits) ?? "";
  },
  editableColumn: {
    editable: true,
    sortable: false,
    cellDataType: false,
    tooltipValueGetter: (cell) => markOf(cell)[1],
    cellClassRules: { error: (cell) => markOf(cell)[0] === "error", warning: (cell) => markOf(cell)[0] === "warning" },
  },

  // A cell that is being typed in is sent before this answers.
  async settle() {
    for (const element of document.querySelectorAll(".editable")) getElement(element).api?.stopEditing();
    await new Promise((resolve) => setTimeout(resolve, 60));
    return true;
  },

  // Of what the text editor shows, which the server compares with what it holds.
  async digest(id) {
    await getElement(id).editorPromise;
    const shown = new TextEncoder().encode(textEditor(id).state.doc.toString());
    const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", shown));
    return Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
  },
  shownPieces(id) {
    this.shown = pieces(textEditor(id).state.doc.toString());
    return this.shown.length;
  },

  focusCell({ api, context }) {
    const row = context.focus && api.getRowNode(String(context.focus.line));
    if (!row) return;
    const column = String(context.focus.column + 1);
    api.ensureNodeVisible(row, "middle");
    api.ensureColumnVisible(column, "middle");
    api.setFocusedCell(row.rowIndex, column);
  },

  mark(id, found) {
    marks.clear();
    for (const [cell, mark] of Object.entries(found)) marks.set(cell, mark);
    getElement(id)?.api?.refreshCells({ force: true });
  },
};
