// A list of any length, of which the server sends only the lines near those in view.
const VISIBLE = 10
const LINE_PX = 23
const TALLEST_PX = 4e6  // browsers cap an element's height

export function render({model}) {
  const make = (tag, parent, properties = {}) =>
    Object.assign(parent.appendChild(document.createElement(tag)), properties)
  const scroller = Object.assign(document.createElement("div"), {className: "scroller"})
  const track = make("div", scroller)
  const table = make("table", track)
  const headRow = make("tr", make("thead", table))
  const heads = [0, 1, 2].map((column) =>
    make("button", make("th", headRow), {onclick: () => model.send_msg({sort: column})}))
  const body = make("tbody", table)
  const lines = Array.from({length: VISIBLE}, () => {
    const line = make("tr", body)
    for (let column = 0; column < 3; column++) make("td", line)
    line.onclick = () => line.dataset.row && model.send_msg({pick: Number(line.dataset.row)})
    return line
  })
  let top = 0
  const lastTop = () => Math.max(model.view.count - VISIBLE, 0)
  const travel = () => Math.min(lastTop() * LINE_PX, TALLEST_PX)

  function draw() {
    const {headings, sorted_by, is_descending, first, rows, selected} = model.view
    heads.forEach((head, column) => {
      const arrow = column === sorted_by ? (is_descending ? " ▾" : " ▴") : ""
      head.textContent = head.title = headings[column] + arrow
    })
    lines.forEach((line, offset) => {
      const [row, ...cells] = rows[top + offset - first] ?? ["", "", "", ""]
      line.dataset.row = row
      line.className = row === selected ? "selected" : ""
      cells.forEach((text, column) => { line.cells[column].textContent = line.cells[column].title = text })
    })
  }

  function update() {
    track.style.height = `${(VISIBLE + 1) * LINE_PX + travel()}px`
    const {reveal} = model.view
    if (reveal !== null && (reveal < top || reveal >= top + VISIBLE))
      top = reveal === top + VISIBLE ? top + 1 : reveal === top - 1 ? reveal : reveal - VISIBLE / 2 + 1
    top = Math.max(Math.min(top, lastTop()), 0)
    if (reveal !== null) scroller.scrollTop = lastTop() && top / lastTop() * travel()
    settledAt = scroller.scrollTop
    draw()
  }

  let settledAt = 0
  scroller.onscroll = () => {
    if (scroller.scrollTop === settledAt) return  // our own move; in a huge list it is not exact
    settledAt = null
    top = Math.min(Math.round(scroller.scrollTop / travel() * lastTop()) || 0, lastTop())
    draw()
    model.send_msg({top})
  }
  model.on("view", update)
  new ResizeObserver(update).observe(scroller)
  return scroller
}
