"""The process that uses the network. It reads a list of jobs, and writes a line as each ends.

A thread that hangs could not be ended, and the libraries' logs would show the URLs.
"""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Lock
from typing import Any

_HEARTBEAT_SECONDS = 10
# Apprise finds its plugins on first use.
_loading = Lock()
_writing = Lock()


def _call(url: str) -> str | None:
    import httpx

    answer = httpx.get(url, timeout=_HEARTBEAT_SECONDS, follow_redirects=True)
    return None if answer.is_success else f"The server answered {answer.status_code}."


def _notify(url: str, title: str, body: str, tone: str, attachment: str | None) -> str | None:
    with _loading:
        from apprise import Apprise, AppriseAsset, NotifyFormat
        from apprise.attachment.memory import AttachMemory

        # Without masks, no message makes its reader fetch Apprise's pictures.
        asset = AppriseAsset(
            app_id="plantkpi", app_desc="plantkpi", image_url_mask="", image_url_logo=""
        )
        service = Apprise(asset=asset)
        if not service.add(url):
            return "Apprise does not understand it. Percent-encode any / ? # or @ in a password."
    attached = None
    if attachment:
        # Apprise would read a path as a URL, and stumble over a # or % in it.
        file = Path(attachment)
        attached = AttachMemory(  # type: ignore[no-untyped-call]
            content=file.read_bytes(), name=file.name, mimetype="text/html"
        )
    result = service.notify(body, title, tone, body_format=NotifyFormat.TEXT, attach=attached)
    if result:
        return None
    return " ".join(dict.fromkeys(entry.message for entry in result.logs())) or "It was refused."


def _do(index: int, url: str, message: dict[str, Any] | None) -> None:
    try:
        fault = _notify(url, **message) if message else _call(url)
    except Exception as error:
        fault = f"{type(error).__name__}: {error}"
    with _writing:
        print(json.dumps([index, fault]), file=sys.__stdout__, flush=True)


if __name__ == "__main__":
    sys.stdout = sys.stderr
    jobs = json.load(sys.stdin)
    with ThreadPoolExecutor(len(jobs)) as pool:
        for index, job in enumerate(jobs):
            pool.submit(_do, index, *job)
