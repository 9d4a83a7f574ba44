"""Words that hint at what a column holds: too loose to read a file by, but enough to propose."""

import re
import unicodedata
from functools import cache
from typing import get_args

from ....schemas.sources import code_key
from ....schemas.states import State

# Each is a whole word, or with `*` the start, the end or any part of one. `_` is a space.
# They are compared without accents.
_CLUES = {
    "machine": "machine* mach mc equip equipm* equipam* eqp* eq asset* resource* device*"
    " work_cent* workcent* wc workstation* station* tester *maschine* *anlage anlagen*"
    " arbeitsplatz maquina* equipo macchin* impianto maszyn* stroj* makine* maskin* gep kone"
    " станок оборудован* *设备* *設備* *机台* *機台* *机器* *機械* *号機* *설비*",
    "line": "line linie linea ligne linha linia lijn cell zelle press presse prensa линия *产线*"
    " *ライン*",
    "unit": "unit area section module tool plant",
    "start": "start* *start begin* *beginn began from since von anfang inicio inizio debut desde"
    " od poczatek zacatek van baslangic baslama начал* *开始* *開始* *시작*",
    "end": "end ended ending endtime enddate finish* complete* until till to *ende bis fin fim"
    " fine final termino hasta do koniec konec eind* tot slut bitis restored restart* resolved"
    " cleared конец окончан* *结束* *終了* *종료*",
    "date": "date* day *datum fecha data dia jour tag tarih дата *日期* *日付* 日",
    "time": "time* ts epoch when *zeit hora heure ora czas время *时间* *時刻*",
    "bookkeeping": "created modified updated changed exported printed entered due planned"
    " scheduled erstellt geandert",
    "production_day": "shift* production prod business schicht* turno",
    "duration": "duration* dur *dauer duree duracion duracao durata duur trwania sure* elapsed"
    " length min mins minut* sec secs second* hours hrs stunden horas heures downtime down_time"
    " lost wasted ttr *ausfallzeit *stillstandszeit длительн* минут* *时长* *分钟* *停止時間*",
    "stop": "stop* downtime* down dt breakdown* fault* failure* alarm* outage* delay* loss* lost"
    " wasted repair* jam* *storung* *stillstand* *ausfall* parada* paro* averia* falla* falha*"
    " arret* panne* ferm* guast* przestoj* awari* prostoj* poruch* storing* stilstand* durus*"
    " ariza* просто* *停机* *停止* *故障* *고장*",
    "stops": "stops stoppages failures breakdowns occurrences frequency incidents storungen"
    " haufigkeit paradas paros arrets fermate *次数* *回数*",
    "state": "*state *status *zustand estado etat statut stato stan stav toestand durum состояние"
    " статус *状态* *状態* *상태* execution running",
    "mode": "category mode type typ event activity code art tipo",
    "reason": "*reason* cause* why *grund *ursache motiv* causa* raison motif przyczyn* powod"
    " duvod reden oorzaak orsak neden* причин* *原因* *理由* *사유* defect_type defect_code",
    "group": "group category class family *gruppe *kategorie grupo categoria categorie famille",
    "remark": "detail* description desc problem issue fault failure alarm stop error *storung"
    " fehler* defect remark* comment* message text note* bemerkung descripcion component",
    "shift": "*shift* *schicht turno poste zmiana smena ploeg vardiya смена *班次* *シフト*",
    "crew": "crew team mannschaft equipe squadra brygada cuadrilla бригада *班组*",
    "product": "product producto produto produit prodotto produkt* sku article artikel* articulo"
    " articolo recipe model part_no part_number part_desc* part_name material referen* wyrob urun"
    " издели* *产品* *品番* *品名* *製品*",
    "passed": "good* passed ok completed accepted gut* io bon bons bonnes buen* boas buon*"
    " conforme* dobr* goed* saglam годн* *良品* *合格*",
    "failed": "reject* failed scrap* bad defect* nok ng nio not_ok waste *ausschuss* schlecht*"
    " rebut* rechaz* malas defeit* refug* scart* non_conforme* brak* zmetk* afkeur* hurda брак*"
    " *不良* *不合格* *废品*",
    "total": "total* inspected tested checked gesamt* gepruft totale totaal *总数* *検査数*",
    "count": "count* cnt produced production made output qty quantit* pieces pcs parts units"
    " items shots strokes cycles *menge stuck* anzahl *zahler* cantidad piezas quantidade pecas"
    " pezzi produ*cion ilosc sztuk* pocet aantal adet количеств* *产量* *数量* *生産数*",
    "not_made": "target plan* order* ordered ideal standard std soll* per rate speed avg average"
    " percent* % ratio id no nr cost price objetivo rework* weight kg *计划* *目標*",
    "result": "result* outcome verdict judg* *ergebnis* esito wynik результат *结果* *判定*",
    "multiplier": "cavit* cavid* kavit* cav nest* *fach empreinte* impront* multipl* pack_size"
    " case_size per_shot per_cycle per_stroke per_case *穴数* *取数*",
    "cycle": "cycle cycletime ct ict takt* tact *zyklus* ciclo vorgabezeit *节拍*",
    "ideal": "ideal* standard std target nominal rated soll* vorgabe* theor* teoric* ict *标准*",
    "rate": "per_hour per_hr per_h uph pph pcs_h parts_h units_h stk_h pro_stunde por_hora",
    "serial": "serial* serie serien* sn s_n barcode dmc unit_id board_id *序列号*",
    "id": "id uuid guid ticket record_no event_no wo work_order",
    "person": "operator* worker employee user technician bediener operario operador name_of",
    "value": "value val wert valor valeur valore",
    "run": "batch lot job charge lote",
}
# Words that mean the same in any plant. "Stopped", "maintenance" and "waiting" do not.
_PLAIN_STATES: dict[State, str] = {
    "running": "run, run time, runtime, producing, production, in production, operating, läuft, "
    "produktion, en marcha, marcha, produciendo, en marche, marche, in marcia, produzione, "
    "produzindo, praca, работа, 运行, 稼働, 運転",
    "down": "breakdown, fault, faulted, failure, unplanned downtime, unplanned stop, störung, "
    "avería, panne, guasto, awaria, storing, авария, 故障",
    "setup": "set up, changeover, change over, rüsten, umrüsten, przezbrojenie, 换型, 段取り",
    "planned_stop": "planned downtime, planned maintenance, break, lunch",
    "idle": "idling, no order, no orders, standby, kein auftrag",
}
_MEANINGS: dict[str, State] = {code_key(state): state for state in get_args(State)} | {
    word: state for state, words in _PLAIN_STATES.items() for word in words.split(", ")
}
# What the status of a work order may be. It says nothing of the machine.
ORDER_STATUSES = frozenset(
    {"open", "closed", "done", "completed", "complete", "comp", "resolved", "approved", "teco"}
    | {"in progress", "cancelled", "new", "acknowledged", "cleared", "offen", "erledigt", "cerrada"}
)


def plain_state(code: str) -> State | None:
    """A code may be plain as a whole, or in the brackets that explain it: `NO (No Order)`."""
    explained = re.sub(r"^\w+ \((.*)\)$", r"\1", code)
    return _MEANINGS.get(code_key(code)) or _MEANINGS.get(code_key(explained))


def suggests(text: str, *clues: str) -> bool:
    words = _words(text)
    return any(_pattern(clue).search(words) for clue in clues)


def is_heading(text: str) -> bool:
    return suggests(text, *_CLUES)


def _words(text: str) -> str:
    """`machineNo`, `OEEState` and `MACHINE_NO2` all fall into their words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=\D)(?=\d)", " ", text)
    return " ".join(re.findall(r"[^\W_]+|%", _bare(spaced)))


def _bare(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l").replace("ı", "i"))  # noqa: RUF001
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@cache
def _pattern(clue: str) -> re.Pattern[str]:
    words = _bare(_CLUES[clue]).split()
    either = "|".join(word.replace("_", " ").replace("*", r"\w*") for word in words)
    return re.compile(rf"(?<!\S)(?:{either})(?!\S)")
