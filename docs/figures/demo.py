"""Makes demo.png: the live page at the end of `moonfix demo --serve`. Needs playwright and chromium."""

import io
import shutil
import subprocess
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

COMMAND = [sys.executable, "-m", "moonfix", "demo", "--serve", "0"]

with sync_playwright() as driver, subprocess.Popen(COMMAND, stderr=subprocess.PIPE, text=True) as demo:
    url = next(line for line in demo.stderr if line.startswith("Live page")).split()[-1]
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    page.goto(url)
    page.wait_for_selector("#heading:text('Final fix')", timeout=600_000)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    browser.close()
    demo.communicate()
few_colours = picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
few_colours.save(Path(__file__).with_suffix(".png"), optimize=True)
