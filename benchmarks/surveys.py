"""Time and memory of `basestation convert` up to its limits, and how quickly it refuses what is past them.

python benchmarks/surveys.py [WORD ...]    # only the cases whose names hold one of the words
"""

import gzip
import json
import multiprocessing
import os
import random
import subprocess
import sys
import tempfile
import zipfile
from functools import partial
from pathlib import Path

import openpyxl

NODES = 5_001
MB = 2**20


def pairs(links, nodes=NODES):
    return ((number % nodes, (number + 1 + number // nodes) % nodes) for number in range(links))


def link_table(path, links, nodes=NODES):
    rng = random.Random(0)
    with path.open("w") as file:
        file.write("src,dst,pdr\n")
        for a, b in pairs(links, nodes):
            file.write(f"{a},{b},{rng.uniform(0.7, 1):.6f}\n{b},{a},{rng.uniform(0.7, 1):.6f}\n")


def network_file(path, links):
    nodes = [{"id": str(number), "charge_mah": 2200, "quiescent_uc": 600} for number in range(NODES)]
    costs = {"tx_uc": 150, "rx_uc": 170, "failure": 0.01}
    joined = [{"a": str(a), "b": str(b), **costs} for a, b in pairs(links)]
    path.write_text(json.dumps({"base": "0", "cycle_seconds": 60, "nodes": nodes, "links": joined}))


def netjson(path, links):
    nodes = [{"id": str(number)} for number in range(NODES)]
    joined = [{"source": str(a), "target": str(b), "cost": 1.25} for a, b in pairs(links)]
    path.write_text(json.dumps({"type": "NetworkGraph", "metric": "ETX", "nodes": nodes, "links": joined}))


def workbook(path, links):
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["a", "b", "etx"])
    for a, b in pairs(links):
        sheet.append([a, b, 1.25])
    book.save(path)


def trace(path, megabytes):
    one_round = "".join(
        f"2018-01-11T16:32:22.0,{sender},{receiver},{channel},-70.25,0.95,100\n"
        for channel in range(11, 27)
        for a, b in pairs(400, 50)
        for sender, receiver in ((a, b), (b, a))
    )
    with gzip.open(path, "wt", 1) as file:
        file.write('{"location": "made up"}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n')
        file.writelines([one_round] * (megabytes * MB // len(one_round)))


def gzip_bomb(path):
    path.write_bytes(gzip.compress(bytes(100 * MB)) * 100)


def zip_bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", "")
        with archive.open("xl/worksheets/sheet1.xml", "w") as sheet:
            sheet.writelines([bytes(MB)] * 1024)


def repeated(path, text, times):
    path.write_bytes(gzip.compress(text * times, 1))


READ = {
    "CSV, 100 links": partial(link_table, links=100),
    "CSV, 5,000 sensors, 50,000 links": partial(link_table, links=50_000),
    "CSV, 5,000 sensors, 500,000 links": partial(link_table, links=500_000),
    "Network file, 500,000 links": partial(network_file, links=500_000),
    "NetJSON, 500,000 links": partial(netjson, links=500_000),
    "xlsx, 50,000 links": partial(workbook, links=50_000),
    "xlsx, 500,000 links": partial(workbook, links=500_000),
    "k7, 20 MB unpacked": partial(trace, megabytes=20),
    "k7, 200 MB unpacked": partial(trace, megabytes=200),
}
REFUSED = {
    "CSV, 100,000 nodes": partial(link_table, links=100_000, nodes=100_000),
    "CSV, 1,000,000 links": partial(link_table, links=1_000_000),
    "Network file, 1,000,000 links": partial(network_file, links=1_000_000),
    "gzip bomb, 10 GB unpacked": gzip_bomb,
    "xlsx bomb, 1 GB unpacked": zip_bomb,
    "JSON nested 100 million deep": partial(repeated, text=b"[", times=100_000_000),
    "One line of 200 MB": partial(repeated, text=b",", times=200 * MB),
}


def measure(name, make, exit_code, folder):
    # A child inherits its parent's peak memory, so the file is made in a process of its own.
    maker = multiprocessing.Process(target=make, args=(folder / "input",))
    maker.start()
    maker.join()
    command = [sys.executable, "-m", "basestation", "convert", folder / "input", "--base", "0"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as child:
        said = child.stderr.read()
        _, status, usage = os.wait4(child.pid, 0)
    if os.waitstatus_to_exitcode(status) != exit_code or (exit_code and "over the limit" not in said):
        sys.exit(f"{name}: {said}")
    result = "refused" if exit_code else "read"
    print(
        f"| {name} | {result} | {usage.ru_utime + usage.ru_stime:.1f} | {usage.ru_maxrss / 1024:.0f} |",
        flush=True,
    )


def main(words):
    print("| Input | Result | CPU seconds | Peak MB |\n|---|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for cases, exit_code in ((READ, 0), (REFUSED, 2)):
            for name, make in cases.items():
                if not words or any(word in name for word in words):
                    measure(name, make, exit_code, Path(folder))


if __name__ == "__main__":
    main(sys.argv[1:])
