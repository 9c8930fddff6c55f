"""Made-up books in the layouts of OMIE's and of GME's files."""

import gzip

import pandas as pd

# Code, unit, side, fixed cost and border.
HEADS = [
    (1, "TOWN", "C", 0, 1),
    (2, "LISBOA", "C", 0, 2),
    (3, "COAL", "V", 1000, 1),
    (4, "CCGT", "V", 0, 1),
    (5, "TAPADA", "V", 0, 2),
]
# Code, block, step, group, price, quantity and minimum volume.
STEPS = [
    (1, 0, 1, 0, 200, 100, 0),
    (2, 0, 1, 0, 200, 50, 0),
    (3, 0, 1, 0, 30, 50, 55),
    (3, 0, 2, 0, 60, 50, 0),
    (4, 1, 1, 1, 20, 40, 0),
    (4, 2, 1, 1, 20, 10, 0),
    (5, 0, 1, 0, 90, 99, 0),
]


def omie_folder(path, day="20250621", periods=24):
    path.mkdir(exist_ok=True)
    heads = [
        f"{code:10}{0:5}{unit:7}{'COMPAÑÍA':30}{side}O{fixed:17.3f}{999:7.1f}{border:2}{day}100000"
        for code, unit, side, fixed, border in HEADS
    ]
    steps = [
        f"{code:10}{0:5}{period:3}{block:2}{step:2}{group:2}{price:17.3f}{size:7.1f}{least:7.1f}"
        f"{block > 0:5.3f}"
        for code, block, step, group, price, size, least in STEPS
        for period in range(1, max(periods, 25) + 1)
    ]
    date = pd.Timestamp(day)
    capacities = [
        "Periodo;Fecha;Frontera;Capacidad importación;Ocupación Importación;"
        "Capacidad exportación;Ocupación exportación;",
        *(f"{n + 1};{date:%d/%m/%Y};2;-1.000,0;0;30,0;30,0;" for n in range(periods)),
        *(f"{n + 1};{date:%d/%m/%Y};3;-20,0;-15,0;1.000,0;0;" for n in range(periods)),
    ]
    for name, lines in (("CAB", heads), ("DET", steps), ("capacidad_inter_pbc", capacities)):
        (path / f"{name}_{day}.1").write_text("\n".join(lines) + "\n", encoding="latin-1")
    quarters = pd.date_range(date, periods=104, freq="15min", tz="CET")
    france = [f'"{time:%d/%m/%Y %H:%M:%S} - ","BZN|FR","10"\n' for time in quarters]
    header = '"MTU (CET/CEST)","Area","Day-ahead Price (EUR/MWh)"\n'
    (path / "france.csv").write_text(header + "".join(france))
    return path


def gme_folder(path, status="PREJ", time="2025-04-01T00:00:00+02:00"):
    order = "zone,side,price_eur_per_mwh,quantity_mwh"
    tables = {
        "simple-bid-curves": [
            order,
            "NORD,demand,100,70",
            "NORD,demand,20,60",
            "NORD,supply,70,99",
        ],
        "block-orders": [f"{order},block_id,published_status", f"NORD,supply,40,100,B,{status}"],
        "transfer-capacities": ["from_zone,to_zone,min_flow_mwh,max_flow_mwh", "SVIZ,NORD,-500,10"],
        "published-prices": ["zone,price_eur_per_mwh", "NORD,70", "SVIZ,65"],
        "published-exchanges": ["zone,external_zone,exchange_mwh", "NORD,SVIZ,-10"],
    }
    path.mkdir(exist_ok=True)
    for name, (header, *rows) in tables.items():
        text = f"timestamp,{header}\n" + "".join(f"{time},{row}\n" for row in rows)
        (path / f"{name}.csv.gz").write_bytes(gzip.compress(text.encode()))
    return path
