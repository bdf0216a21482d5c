// Downloads, the clipboard, and closing the export menu.
{
  let pieces = []
  dbviz.commands.download = ({name, is_first, is_last, text}) => {
    if (is_first) pieces = []
    const characters = atob(text), bytes = new Uint8Array(characters.length)
    for (let n = 0; n < bytes.length; n++) bytes[n] = characters.charCodeAt(n)
    pieces.push(new Blob([bytes]))  // a browser may keep blobs on disk
    if (!is_last) return dbviz.send("download-next")
    const href = URL.createObjectURL(new Blob(pieces.splice(0)))
    Object.assign(document.createElement("a"), {href, download: name}).click()
    setTimeout(() => URL.revokeObjectURL(href), 60_000)
  }

  dbviz.on("click", "[data-copy]", async (button) => {
    const source = button.dataset.copy
    const text = source === "link" ? location.href : document.querySelector(source).textContent
    try {
      await navigator.clipboard.writeText(text)
      button.classList.add("copied")
      setTimeout(() => button.classList.remove("copied"), 1500)
    } catch {
      prompt("Copy this:", text)  // the clipboard is closed to pages that are not on HTTPS
    }
  })

  const closeMenu = () => document.querySelector(".menu") && dbviz.send("export-menu", "close")
  document.addEventListener("keydown", (event) => event.key === "Escape" && closeMenu())
  document.addEventListener("pointerdown", (event) =>
    event.target.closest(".menu, [data-act=export-menu]") || closeMenu())
}
