"""Invented exports in the styles and languages of ten systems, answered as a planner who knows them would.

Each has its files, the answers that are not the proposal, and by order the day in March on which it is due and its
steps in minutes.
"""
# ruff: noqa: RUF001  (Cyrillic letters are meant)

from datetime import date
from typing import NamedTuple

import pytest

from tests.tables import interview, machines, routes, workbook

DONE, HOLD, OTHER = "finished or cancelled", "not to be planned", "something else"


def turned_down(question, column, meaning):
    """The answers that pick one column from a question about several, and say what it is."""
    return {f"{question}.which": column, f"{question} ": OTHER, f"{column}.any": meaning}


class Export(NamedTuple):
    files: list
    answers: dict
    orders: dict
    machines: dict = {}
    changeovers_at: tuple = ()


EXPORTS = {
    "JD Edwards": Export(
        [
            "Order Number,Or Ty,2nd Item Number,Branch,Quantity Ordered,Quantity Shipped,WO St,Request Date\n"
            "451004,WO,220,M30,60,10,40,03/13/26\n451012,WO,221,M30,25,0,40,03/17/26\n451021,WO,220,M30,8,8,99,03/05/26\n",
            "Order Number,Oper Seq,Work Center,Description,Setup Labor,Run Machine,Queue Hours\n"
            "451004,10.00,200-901,Cut,0.50,0.10,4\n451004,20.00,200-911,Weld,0.25,0.20,8\n"
            "451012,10.00,200-911,Weld,1.00,0.04,8\n451021,10.00,200-901,Cut,0.50,0.10,4\n",
        ],
        {
            "columns.time": '"Run Machine", as a time per piece',
            **turned_down("Or Ty.5", "Setup Labor", "a setup time"),
            **turned_down("Or Ty.4", "WO St", "the state"),
            "units": "hours",
            '"99"': DONE,
        },
        {"451004": (13, [("200-901", 330), ("200-911", 615)]), "451012": (17, [("200-911", 120)])},
    ),
    "Protheus, Portuguese": Export(
        [
            "Numero da OP;Produto;Quantidade;Qtd.Produzid;Entrega;Situação\n"
            "000101;EIXO-10;200;50;20260310;Normal\n000102;BUCHA-2;80;0;20260312;Normal\n"
            "000103;EIXO-10;40;0;20260316;Suspensa\n".encode("cp1252"),
            "Produto;Operação;Recurso;Setup;Lote Padrão;Tempo Padrão\n"
            "EIXO-10;01;SERRA;0,25;100;2,00\nEIXO-10;02;TORNO;0,50;10;1,00\nBUCHA-2;01;TORNO;0,50;20;0,50\n".encode(
                "cp1252"
            ),
        ],
        {
            "Tempo Padrão ": OTHER,
            "Tempo Padrão.any": "a time per piece",
            "others.Lote": OTHER,
            "Lote Padrão.any": "a time is for",
            "units": "hours",
        },
        {"000101": (10, [("SERRA", 195), ("TORNO", 930)]), "000102": (12, [("TORNO", 150)])},
    ),
    "1C, Russian": Export(
        [
            "Заказы на производство\n\nНомер\tНоменклатура\tКоличество\tДата потребности\tСостояние\n"
            "ЗП-17\tВал 20\t30\t06.03.2026\tК производству\nЗП-18\tШестерня\t12\t11.03.2026\tК производству\n"
            "ЗП-19\tВал 20\t5\t04.03.2026\tЗакрыт\n".encode("cp1251"),
            "Номенклатура\tОперация\tРабочий центр\tТпз, мин\tТшт, мин\n"
            "Вал 20\t005\tОтрезной\t10\t1,5\nВал 20\t010\tТокарный\t25\t6\nШестерня\t005\tТокарный\t20\t8\n"
            "Шестерня\t010\tЗуборезный\t40\t12,5\n".encode("cp1251"),
        ],
        {"others.": OTHER, "Состояние.any": "the state", "мин.any": "a setup time", "Закрыт": DONE},
        {"ЗП-17": (6, [("Отрезной", 55), ("Токарный", 205)]), "ЗП-18": (11, [("Токарный", 116), ("Зуборезный", 190)])},
    ),
    "Kingdee, Chinese": Export(
        [
            "生产订单号,物料编码,数量,计划完工日期,工序号,工作中心,准备时间,单件工时\n"
            "MO0001,1.01.003,50,2026/3/9,10,下料,15,2\nMO0001,1.01.003,50,2026/3/9,20,车削,30,4\n"
            "MO0002,1.01.007,20,2026/3/14,10,车削,30,6\nMO0002,1.01.007,20,2026/3/14,20,磨削,20,3\n".encode("gb18030")
        ],
        {"columns.time": '"单件工时", as a time per piece', **turned_down("物料编码.2", "准备时间", "a setup time")},
        {"MO0001": (9, [("下料", 115), ("车削", 230)]), "MO0002": (14, [("车削", 150), ("磨削", 80)])},
    ),
    "MRPeasy": Export(
        [
            "MO number,Part No.,Quantity,Status,Due date,Operation,Workstation group,"
            "Setup time (min),Cycle time (min),Rate\n"
            "MO-00031,TBL-1,10,Scheduled,2026-03-06,Cutting,Saws,10,4,25.00\n"
            "MO-00031,TBL-1,10,Scheduled,2026-03-06,Assembly,Benches,5,20,18.00\n"
            "MO-00032,CHR-2,24,Paused,2026-03-09,Cutting,Saws,10,2,25.00\n"
            "MO-00033,CHR-2,6,New,2026-03-11,Cutting,Saws,10,2,25.00\nMO-00033,CHR-2,6,New,2026-03-11,Painting,Booth,30,5,30.00\n"
        ],
        {"Paused": HOLD},
        {"MO-00031": (6, [("Saws", 50), ("Benches", 205)]), "MO-00033": (11, [("Saws", 22), ("Booth", 60)])},
    ),
    "Plex": Export(
        [
            'Job No,Part No,Job Qty,Due Date,Job Status,Customer\n1811,44-A,"1,200",3/16/2026,Production,Ford\n'
            "1812,51-C,300,3/4/2026,Scheduled,GM\n1813,44-A,600,3/20/2026,Hold,Ford\n",
            "Part No,Op No,Workcenter,Setup Hours,Pieces per Hour\n44-A,10,Press 200T,1.5,600\n44-A,20,Washer,0,1200\n"
            "51-C,10,Press 200T,2,150\n",
            "Workcenter,Number of Machines,Building\nPress 200T,2,North\nWasher,1,South\n",
        ],
        {},
        {"1811": (16, [("Press 200T", 210), ("Washer", 60)]), "1812": (4, [("Press 200T", 240)])},
        {"Press 200T": 2},
    ),
    "ams.erp, German": Export(
        [
            workbook(
                Aufträge=[
                    ["Offene Fertigungsaufträge, Stand 02.03.2026"],
                    ["FA-Nr.", "Artikel-Nr.", "Sollmenge", "Gutmenge", "Liefer-KW", "Farbe", "Gewicht kg"],
                    [7001, "G-100", 40, 10, "KW 11", "rot", 3.2],
                    [7002, "G-200", 15, 0, "KW 12", "blau", 8],
                    ["Summe", None, 55, 10],
                ],
                Arbeitspläne=[
                    ["Artikel-Nr.", "AFO", "Arbeitsplatz", "tr [min]", "te [min]"],
                    ["G-100", 10, "Laser", 12, 0.8],
                    ["G-100", 20, "Pulvern", 0, 2],
                    ["G-200", 10, "Pulvern", 0, 6],
                ],
                Farbwechsel=[["von/nach", "rot", "blau"], ["rot", 0, 25], ["blau", 40, 0]],
            )
        ],
        {"setups.stage": "Pulvern"},
        {"7001": (15, [("Laser", 36), ("Pulvern", 60)]), "7002": (22, [("Pulvern", 90)])},
        changeovers_at=("Pulvern",),
    ),
    "Lemonsoft, Finnish": Export(
        [
            "Työnumero\tNimike\tMäärä\tToimituspäivä\tTila\nT-501\tAKS-12\t100\t10.3.2026\tAvoin\n"
            "T-502\tLAI-7\t16\t13.3.2026\tAvoin\nT-503\tAKS-12\t20\t5.3.2026\tValmis\n".encode("utf-16"),
            "Nimike\tVaihe\tKuormitusryhmä\tAsetusaika (h)\tKappaleaika (h)\nAKS-12\t1\tSaha\t0,2\t0,01\n"
            "AKS-12\t2\tSorvi\t1\t0,05\nLAI-7\t1\tSorvi\t0,5\t0,25\n".encode("utf-16"),
        ],
        {
            "columns.time": '"Kappaleaika (h)", as a time per piece',
            "others.": OTHER,
            "Tila.any": "the state",
            "Asetusaika (h) ": OTHER,
            "Asetusaika (h).any": "a setup time",
            "Valmis": DONE,
        },
        {"T-501": (10, [("Saha", 72), ("Sorvi", 360)]), "T-502": (13, [("Sorvi", 270)])},
    ),
    "Zucchetti, Italian": Export(
        [
            "Commessa;Riga;Codice articolo;Quantità\n26/014;1;PERNO8;500\n26/014;2;BOCC12;120\n26/015;1;PERNO8;50\n",
            "Commessa;Data consegna\n26/014;18/03/2026\n26/015;09/03/2026\n",
            "Codice articolo;Fase;Centro di lavoro;Attrezzaggio (min);Tempo ciclo (s)\n"
            "PERNO8;10;TORNITURA;45;36\nPERNO8;20;RETTIFICA;20;12\nBOCC12;10;TORNITURA;30;90\n",
        ],
        {"columns.job": "Commessa"},
        {
            "26/014-1": (18, [("TORNITURA", 345), ("RETTIFICA", 120)]),
            "26/014-2": (18, [("TORNITURA", 210)]),
            "26/015-1": (9, [("TORNITURA", 75), ("RETTIFICA", 30)]),
        },
    ),
    "a spreadsheet, Hungarian": Export(
        [
            workbook(
                Munkák=[
                    ["Munkaszám", "Vevő", "Határidő", "Darabolás", "Hegesztés", "Festés", "Ár"],
                    ["M-1", "Kovács Kft.", date(2026, 3, 5), 1.5, 4, 2, 180000],
                    ["M-2", "Nagy Bt.", date(2026, 3, 10), 0.5, None, 1, 45000],
                ]
            )
        ],
        turned_down("work_centres.4", "Ár", "nothing"),
        {
            "M-1": (5, [("Darabolás", 90), ("Hegesztés", 240), ("Festés", 120)]),
            "M-2": (10, [("Darabolás", 30), ("Festés", 60)]),
        },
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_answering_gives_the_orders_that_were_worked_out(folder, name):
    export = EXPORTS[name]
    paths = [folder.write(f"t{number}", content) for number, content in enumerate(export.files)]
    scenario, _ = interview(paths, folder.path, export.answers)
    dues = {job.id: scenario.shop.scale.date(job.due - 1).day for job in scenario.jobs}
    assert {job: (dues[job], route) for job, route in routes(scenario).items()} == export.orders
    assert {stage: len(machines(scenario)[stage]) for stage in export.machines} == export.machines
    assert tuple(stage.name for stage in scenario.shop.stages if stage.setup) == export.changeovers_at
