"""Opening a page in headless Chromium, which is kept off the network."""

import html
import json
import os
import re
import shutil
import subprocess

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]

_WATCH = """<script>
const faults = [];
addEventListener("error", (event) => faults.push(event.message));
addEventListener("unhandledrejection", (event) => faults.push(String(event.reason)));
addEventListener("securitypolicyviolation", (event) => faults.push(event.blockedURI));
const pause = () => new Promise((resume) => setTimeout(resume, 50));
addEventListener("load", async () => {
  for (let turn = 0; turn < 400 && !document.body.dataset.ready; turn++) await pause();
  const found = await (async () => { SCRIPT })().catch((error) => faults.push(String(error)));
  document.body.replaceChildren(Object.assign(document.createElement("output"), {
    textContent: JSON.stringify({ faults, found }),
  }));
});
</script>"""


def visit(page, script, scratch):
    """What `script` returns once the page is drawn. Any error in the page fails the test."""
    copy = scratch / "visited.html"
    watch = _WATCH.replace("SCRIPT", script)
    copy.write_text(page.read_text("utf-8").replace("</head>", watch + "</head>", 1), "utf-8")
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={scratch / 'profile'}", "--window-size=1300,900"]
    command += ["--virtual-time-budget=60000", "--dump-dom", copy.as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=240).stdout.decode()
    answer = json.loads(html.unescape(re.search("<output>(.*)</output>", dom, re.S)[1]))
    assert answer["faults"] == []
    return answer["found"]
