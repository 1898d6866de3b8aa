// The status sentence with its progress bar and Stop button. Text is only ever set as text.
const LOST = {
  state: "lost", tone: "error", warnings: "", notice: "The connection to the server is lost.",
  text: "The plots may be out of date. The page will come back to these settings when the server does.",
}

function statusBar(send) {
  const bar = element("div", {className: "status"})
  bar.innerHTML = '<p role="status"><strong></strong> <span></span> <b></b></p><button></button><progress></progress>'
  const [notice, text, warnings, button, progress] = ["strong", "span", "b", "button", "progress"].map(
    (tag) => bar.querySelector(tag))
  const offer = element("button", {className: "offer", onclick: () => send({offer: state.offer})})
  progress.before(offer)
  progress.setAttribute("aria-label", "Progress")
  button.onclick = () => send({stop: state.state != "stopped"})
  let state

  function draw() {
    const {lost} = document.documentElement.dataset
    const now = lost == null ? state : {...state, ...LOST, text: lost || LOST.text}
    Object.assign(bar.dataset, {state: now.state, tone: now.tone, address: now.address})
    notice.textContent = now.notice
    Object.assign(offer, {textContent: now.offer ?? "", hidden: !now.offer || now.state != "settled"})
    text.textContent = now.text
    warnings.textContent = now.warnings
    button.textContent = now.state == "stopped" ? "Resume" : "Stop"
    if (now.fraction == null) {
      progress.removeAttribute("value")
    } else {
      progress.value = now.fraction
    }
  }
  addEventListener("bilinred-connection", draw)
  return {box: bar, show(next) {
    state = next
    draw()
  }}
}
