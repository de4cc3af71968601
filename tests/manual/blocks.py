"""Prints the code of one language from a page of the manual: blocks.py LANGUAGE PAGE.

A comment before a block, which a reader does not see, makes a long command short:

    <!-- CI replaces "input/pion.par" with "input/pion.par gauge.configurations=20" -->
"""

import re
import sys
from pathlib import Path

REPLACEMENT = r'^<!-- CI replaces "(?P<old>.+)" with "(?P<new>.*)" -->$'
BLOCK = r"^```(?P<language>\w+)\n(?P<code>(?:.*\n)*?)```$"

language, page = sys.argv[1:]
replacements = []
for found in re.finditer(f"{REPLACEMENT}|{BLOCK}", Path(page).read_text(), re.MULTILINE):
    if found["old"]:
        replacements.append((found["old"], found["new"]))
        continue
    code = found["code"]
    for old, new in replacements:
        if old not in code:
            sys.exit(f'{page}: CI should replace "{old}", but the next block does not hold it')
        code = code.replace(old, new)
    replacements = []
    if found["language"] == language:
        print(code, end="")
