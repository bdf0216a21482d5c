// For keyboards, fingers and small screens: tips, menus, the sidebar, and scrolling over plots.
{
  let tip = null
  const hideTip = () => { tip?.remove(); tip = null }
  function showTip(control) {
    hideTip()
    tip = Object.assign(document.createElement("div"), {className: "tip", role: "tooltip", textContent: control.title})
    document.body.append(tip)
    const box = control.getBoundingClientRect(), fitsBelow = box.bottom + tip.offsetHeight + 8 < innerHeight
    tip.style.left = `${Math.max(Math.min(box.left, innerWidth - tip.offsetWidth - 6), 6)}px`
    tip.style.top = `${fitsBelow ? box.bottom + 4 : box.top - tip.offsetHeight - 4}px`
  }
  dbviz.on("focusin", "[title]", (control, {target}) => control === target && target.matches(":focus-visible") && control.title && showTip(control))
  dbviz.on("click", "[title][tabindex]", (control, event) =>
    event.pointerType === "touch" && !event.target.closest("button, input") && showTip(control))
  for (const type of ["focusout", "pointerdown", "scroll"]) document.addEventListener(type, hideTip, true)

  const closeOptions = (inside) => document.querySelectorAll("details.options[open]").forEach((menu) => {
    if (!menu.contains(inside)) menu.open = false
  })
  for (const type of ["pointerdown", "focusin"]) document.addEventListener(type, ({target}) => closeOptions(target))
  document.addEventListener("keydown", ({key, target}) => {
    if (key !== "Escape") return
    if (tip) return hideTip()
    target.closest?.("details.options")?.querySelector("summary").focus()
    closeOptions(null)
    if (document.querySelector(".page").inert) dbviz.send("close-dialog")
  })
  dbviz.commands.dialog = (isOpen) => {
    document.querySelector(".page").inert = isOpen
    if (!isOpen) document.querySelector("[data-act=load]")?.focus()
  }

  dbviz.on("click", "[data-fold]", (button) =>
    button.ariaExpanded = document.querySelector(".page").classList.toggle("unfolded"))
  dbviz.on("click", "[data-skip]", () => document.querySelector("main").focus())

  // Bokeh takes every touch. Give it those that start sideways, and let the others scroll the page.
  const shareTouches = new ResizeObserver((entries) => entries.forEach(({target}) => {
    const events = target.shadowRoot?.querySelector(".bk-Canvas")?.shadowRoot.querySelector(".bk-events")
    if (!target.isConnected) shareTouches.unobserve(target)
    else if (events) events.style.touchAction = target.dataset.slot === "lab-history" ? "none" : "pan-y"
  }))
  let undecided = null
  document.addEventListener("pointerdown", (event) => {
    undecided = event.pointerType === "touch" && event.composedPath()[0].style?.touchAction === "pan-y" ? event : null
  }, true)
  document.addEventListener("pointermove", (event) => {
    if (!undecided) return
    const [across, up] = [event.clientX - undecided.clientX, event.clientY - undecided.clientY].map(Math.abs)
    if (across > 8 && across > up) undecided = null
    else event.stopPropagation()  // or the start of a scroll would zoom
  }, true)
  addEventListener("dbviz-figure", ({detail}) => shareTouches.observe(detail))
}
