"""Reading large and wasteful files."""

import time

import openpyxl
from openpyxl.styles import Font

from benchmarks.common import START, Bench, report, run
from relaysched.events.times import iso


def files(bench: Bench) -> None:
    bench.scratch.mkdir(parents=True, exist_ok=True)
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.append(["antenna", "spacecraft", "start", "end"])
    sheet.append(["Ridge", "Tern", iso(START), iso(START + 600)])
    sheet["E1048576"].font = Font(bold=True)
    book.save(bench.scratch / "formatted.xlsx")
    (bench.scratch / "access.txt").write_text(_access_report(stations=20, satellites=100, passes=10))
    labels = {"formatted.xlsx": "a workbook formatted down to E1048576", "access.txt": "an STK report of 20,000 passes"}
    for name, label in labels.items():
        done = run("import", bench.scratch / name)
        report(label, f"{done.seconds:.1f} s, {done.peak_mb:.0f} MB")


def _access_report(stations: int, satellites: int, passes: int) -> str:
    def utcg(seconds: int) -> str:
        return time.strftime("%d %b %Y %H:%M:%S.000", time.gmtime(START + seconds))

    sides = (f"Facility-F{n}" for n in range(stations)), (f"Satellite-S{n}" for n in range(satellites))
    table = "    Access    Start Time (UTCG)    Stop Time (UTCG)    Duration (sec)\n"
    table += "".join(f"    {n + 1}    {utcg(n * 6000)}    {utcg(n * 6000 + 600)}    600.000\n" for n in range(passes))
    sections = (
        f"\nF{station}-To-S{satellite}\n{table}" for station in range(stations) for satellite in range(satellites)
    )
    return "-To-".join(map(", ".join, sides)) + ":  Access Summary Report\n" + "".join(sections)
