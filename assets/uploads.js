// A visitor's own files: choosing them, sending them, and keeping them for a reload of this tab.
const CHUNK_BYTES = 4 * 2 ** 20 // well under the size at which Bokeh closes a websocket
// A closed tab cannot be told from an idle one, so what no tab has used for this long is deleted.
const KEPT_MS = 24 * 3600 * 1000

// The uploads since the page was loaded, by id, each as pairs of a name and a Blob.
const held = new Map()
// crypto.randomUUID needs https, which a lecturer's machine does not have.
const randomId = () => [...crypto.getRandomValues(new Uint8Array(6))].map((byte) => byte.toString(16).padStart(2, "0")).join("")
const sizeOf = (files) => files.reduce((sum, [, blob]) => sum + blob.size, 0)
const thisTab = () => sessionStorage.bilinredTab ??= randomId()

// Runs `work` on the store, and resolves to its result once the changes are written.
function inStore(work) {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open("bilinred", 1)
    opening.onupgradeneeded = () => opening.result.createObjectStore("uploads", {keyPath: "id"})
    opening.onerror = () => reject(opening.error)
    opening.onsuccess = () => {
      try {
        const transaction = opening.result.transaction("uploads", "readwrite")
        const request = work(transaction.objectStore("uploads"))
        transaction.oncomplete = () => resolve(request?.result)
        transaction.onabort = () => reject(transaction.error)
      } catch (error) {
        reject(error)
      }
      opening.result.close()
    }
  })
}

// Deletes other tabs' old uploads, and this tab's earliest until the rest take no more than `room` bytes.
async function prune(room) {
  const uploads = (await inStore((store) => store.getAll())).sort((a, b) => b.used - a.used)
  const surplus = uploads.filter(({tab, files, used}) =>
    tab == thisTab() ? (room -= sizeOf(files)) < 0 : Date.now() - used > KEPT_MS)
  await inStore((store) => surplus.forEach(({id}) => store.delete(id)))
}

async function keep(post, id, limit) {
  try {
    await inStore((store) => store.put({id, tab: thisTab(), files: held.get(id), used: Date.now()}))
    await prune(limit)
  } catch {
    post({event: "not kept", id})
  }
}

async function resend(post, id) {
  try {
    if (!held.has(id)) {
      const upload = await inStore((store) => store.get(id))
      if (upload?.tab != thisTab()) return post({event: "missing", id})
      held.set(id, upload.files)
    }
    await send(post, id)
  } catch {
    post({event: "missing", id})
  }
}

async function send(post, id) {
  for (const [name, blob] of held.get(id)) {
    for (let start = 0; start == 0 || start < blob.size; start += CHUNK_BYTES) {
      const data = await blob.slice(start, start + CHUNK_BYTES).arrayBuffer()
      post({event: "chunk", id, name, start, data})
    }
  }
  post({event: "sent", id})
}

// `limit` returns the most bytes that the server takes. With a `lesser` title, it is a plain button.
function uploads(post, limit, lesser) {
  const input = element("input", {type: "file", multiple: true, title: ""})
  const title = lesser ?? "Upload a model", label = element("span", {}, title)
  input.onchange = async () => {
    const files = [...input.files], id = randomId()
    if (!files.length) return
    try {
      if (files.reduce((sum, file) => sum + file.size, 0) > limit()) return post({event: "too large"})
      label.textContent = "Uploading…"
      // Copies, since a File can no longer be read once it changes on the disk.
      held.set(id, await Promise.all(files.map(async (file) => [file.name, new Blob([await file.arrayBuffer()])])))
      await send(post, id)
    } catch {
      post({event: "unreadable"})
    } finally {
      label.textContent = title
      input.value = "" // or choosing the same file again would do nothing
    }
  }
  // A visitor who has never uploaded anything gets no database.
  indexedDB.databases?.().then((all) => all.some(({name}) => name == "bilinred") && prune(limit())).catch(() => {})
  return {
    box: lesser ? element("button", {onclick: () => input.click()}, label) : element("label", {}, label, input),
    receive: (message) => message.keep ? keep(post, message.keep, limit()) : resend(post, message.resend),
  }
}
