// Takes up a lost connection again. The address holds the whole view, so loading it restores that.
{
  const WAIT_FOR_A_CONNECTION_MS = 20_000, LONGEST_PAUSE_MS = 8000, GAVE_WAY = 1013
  let isConnected = false, hasClosed = false, isLeaving = false
  const show = (state) => Object.assign(document.getElementById("lost"), {hidden: !state}).dataset.state = state

  // A proxy that passes no websockets would otherwise leave a page that only looks alive.
  addEventListener("load", () => setTimeout(() => isConnected || show("failed"), WAIT_FOR_A_CONNECTION_MS))
  addEventListener("pagehide", () => { isLeaving = true })
  addEventListener("pageshow", (event) => event.persisted && location.reload())

  async function retry(pause_ms, wasDown) {
    // A hidden tab waits, so that a restart is not met by every tab at once.
    const answer = document.hidden ? null : await fetch("health", {cache: "no-store"}).catch(() => null)
    if (!answer || answer.status >= 500)
      return setTimeout(retry, pause_ms, Math.min(1.5 * pause_ms, LONGEST_PAUSE_MS), wasDown || !document.hidden)
    // A server that is up, and never took this page's connection, would refuse the next too.
    if (!isConnected && !wasDown) return show("failed")
    try {
      const note = document.getElementById("note-input")?.value
      sessionStorage.dbvizPlace = JSON.stringify({scroll: document.querySelector("main").scrollTop, note})
    } catch {}  // a browser may deny it to a frame in a notebook
    location.reload()
  }

  // Bokeh does not pass on why a connection closed.
  const PlainSocket = WebSocket
  window.WebSocket = class extends PlainSocket {
    constructor(...options) {
      super(...options)
      this.addEventListener("close", ({code}) => {
        hasClosed = true
        if (isLeaving) return
        // A page that gave way on a full server must not push another out in turn.
        if (code === GAVE_WAY) return show("full")
        show("retrying")
        setTimeout(retry, 200 + 800 * Math.random(), 700)
      })
    }
    // Bokeh goes on sending until the close is complete, which the browser reports as an error.
    send(data) {
      if (this.readyState <= PlainSocket.OPEN) super.send(data)
    }
  }

  addEventListener("dbviz-connected", () => {
    isConnected = true
    // A page takes a while to draw, and may have lost its connection meanwhile.
    if (!hasClosed) show("")
    try {
      const {scroll, note} = JSON.parse(sessionStorage.dbvizPlace)
      delete sessionStorage.dbvizPlace
      document.querySelector("main").scrollTop = scroll
      if (note) dbviz.commands.fill(["#note-input", note])
    } catch {}
  })

  // Another galaxy or tab is a step for Back. Any other change rewrites the present step.
  const placeOf = (query) => ["catalog", "galaxy", "tab"].map((name) => new URLSearchParams(query).get(name)).join()
  let hasLink = false, isGoingBack = false
  dbviz.commands.link = (query) => {
    const isStep = hasLink && !isGoingBack && window === top && placeOf(query) !== placeOf(location.search)
    hasLink = true
    try { history[isStep ? "pushState" : "replaceState"](null, "", query) } catch {}  // Safari limits the rate
  }
  dbviz.commands["went-back"] = () => { isGoingBack = false }
  addEventListener("popstate", () => {
    isGoingBack = true
    dbviz.send("go-back", location.search)
  })
}
