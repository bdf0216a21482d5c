// The page's text and controls are HTML that the server writes, region by region.
// An element with data-act tells the server what was done to it.
const dbviz = (() => {
  let model = null
  const unsent = []
  const commands = {}

  function send(act, value = null) {
    model ? model.send_msg({act, value}) : unsent.push({act, value})
  }

  // For a drag: the latest value every so often, which is as fast as the server should hear it.
  const DRAG_EVERY_MS = 70
  let latest = null, pause = null
  function sendOften(act, value) {
    latest = [act, value]
    if (pause) return
    send(...latest)
    latest = null
    pause = setTimeout(() => { pause = null; if (latest) sendOften(...latest) }, DRAG_EVERY_MS)
  }

  // Change only what differs, so that focus, scrolling and half-typed text survive.
  function morph(old, fresh) {
    const olds = [...old.childNodes], freshes = [...fresh.childNodes]
    olds.slice(freshes.length).forEach((node) => node.remove())
    freshes.forEach((node, index) => {
      const was = olds[index]
      if (!was) return old.append(node)
      if (was.nodeName !== node.nodeName || was.dataset?.act !== node.dataset?.act) return was.replaceWith(node)
      if (node.nodeType !== Node.ELEMENT_NODE) return void (was.data === node.data || (was.data = node.data))
      const {value, checked} = node
      const isTyping = was === document.activeElement && was.localName !== "select"
        && (was.getAttribute("value") === node.getAttribute("value") || "live" in was.dataset || was.matches(":active"))
      // A tick that the server has not heard of yet must not be undone.
      if (was.hasAttribute("checked") !== node.hasAttribute("checked")) was.checked = checked
      for (const name of was.getAttributeNames()) if (!node.hasAttribute(name) && name !== "open") was.removeAttribute(name)
      for (const {name, value} of node.attributes) if (was.getAttribute(name) !== value) was.setAttribute(name, value)
      if (!was.localName.includes("-")) morph(was, node)
      if (was.matches("input, select, textarea") && !isTyping) was.value = value
    })
  }

  commands.regions = (regions) => {
    for (const [name, markup] of Object.entries(regions)) {
      const fresh = Object.assign(document.createElement("template"), {innerHTML: markup})
      morph(document.getElementById(name), fresh.content)
    }
  }
  commands.focus = (selector) => document.querySelector(selector)?.select()

  commands.fill = ([selector, text]) => document.querySelectorAll(selector).forEach((field) => { field.value ||= text })

  // Inside data-about, a value goes with the row that its control was drawn for.
  function valueOf(control) {
    const about = control.closest("[data-about]")?.dataset.about
    if (about) return [Number(about), control.value]
    return control.type === "checkbox" ? [control.value, control.checked] : control.value
  }
  const on = (type, selector, react) => document.addEventListener(type, (event) => {
    const control = event.target.closest?.(selector)
    if (control) react(control, event)
  })
  const report = async (control) => {
    if ("dialog" in control.dataset) await loadLateScripts()
    send(control.dataset.act, valueOf(control))
  }
  on("click", "button[data-act]", report)
  on("change", ":is(input, select, textarea)[data-act]:not([data-live])", report)
  on("input", "[data-act][data-live]", report)
  on("keydown", "[data-enter]", (control, event) => event.key === "Enter" && send(control.dataset.enter, control.value))
  on("input", "[data-slide]", (slider) => sendOften(slider.dataset.slide, [Number(slider.value), true]))
  on("change", "[data-slide]", (slider) => sendOften(slider.dataset.slide, [Number(slider.value), false]))
  // A slider that comes back to where it started reports no change.
  on("pointerup", "[data-slide]", (slider) => sendOften(slider.dataset.slide, [Number(slider.value), false]))
  on("click", "a[data-act]", (link, event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return
    event.preventDefault()
    send(link.dataset.act, link.dataset.value)
  })
  on("focusout", "[data-leave]", (control) => send(control.dataset.leave, valueOf(control)))
  on("submit", "[data-submit]", (form, event) => {
    event.preventDefault()
    send(form.dataset.submit, valueOf(form.elements[0]))
    form.elements[0].value = ""
  })

  const STEPS = {ArrowLeft: "previous", ArrowUp: "previous", ArrowRight: "next", ArrowDown: "next"}
  document.addEventListener("keydown", (event) => {
    const isBusyElsewhere = event.composedPath().some((node) =>
      node.matches?.("input:not([type=checkbox]), select, textarea, .backdrop, .menu, .options"))
    const step = document.querySelector(`[data-act=${STEPS[event.key]}]`)
    if (!step || isBusyElsewhere || event.altKey || event.ctrlKey || event.metaKey || event.shiftKey) return
    event.preventDefault()
    send(step.dataset.act)
  })

  // The cookie lets the server draw the next visit's figures in the right colours at once.
  function setTheme(theme) {
    document.documentElement.dataset.theme = theme
    document.cookie = `dbviz_theme=${theme}; max-age=31536000; samesite=lax`
  }
  const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light"
  let remembered = {}
  try { remembered = localStorage } catch {}  // a browser may deny it to a frame in a notebook
  setTheme(remembered.dbvizTheme ?? preferred)
  on("click", "[data-theme-switch]", () => {
    setTheme(remembered.dbvizTheme = document.documentElement.dataset.theme === "dark" ? "light" : "dark")
    send("theme", remembered.dbvizTheme)
  })

  // Bokeh puts a figure that comes late wherever it likes.
  new MutationObserver((changes) => {
    for (const node of changes.flatMap((change) => [...change.addedNodes])) {
      const slot = node.dataset?.slot && document.getElementById(`${node.dataset.slot}-slot`)
      if (slot && node.isConnected && !slot.contains(node)) slot.append(node)
      if (slot) dispatchEvent(new CustomEvent("dbviz-figure", {detail: node}))
    }
  }).observe(document.documentElement, {childList: true, subtree: true})

  // Whatever can wait does, until the first figures are on the screen.
  let lateScripts = null
  const loadLateScripts = () => lateScripts ??= Promise.all([...document.querySelectorAll("script[data-late]")].map((own) =>
    new Promise((onload) => document.head.append(
      Object.assign(document.createElement("script"), {src: own.dataset.late, async: false, onload, onerror: onload})))))
  function afterPainting(action) {
    const isDone = model.document.roots().every((root) => Bokeh.index.get(root)?.has_finished())
    setTimeout(isDone ? action : () => afterPainting(action), isDone ? 400 : 100)
  }

  function connect(component) {
    model = component
    dispatchEvent(new Event("dbviz-connected"))
    model.on("msg:custom", (orders) => orders.forEach(([name, content]) => commands[name](content)))
    send("theme", document.documentElement.dataset.theme)  // which also tells that the page is listening
    for (const message of unsent.splice(0)) model.send_msg(message)
    afterPainting(() => { send("painted"); loadLateScripts() })
  }
  return {send, sendOften, connect, commands, on}
})()
