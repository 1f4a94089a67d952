"""PowerWorld's fields, which have an older and a concise name, in any letter case."""

from __future__ import annotations

import re

# The concise name, and then the others. Most older names only add the object's own, as GenMWMax.
_SYNONYMS = {
    "bus": "number=num nomkv=nomvolt vpu=puvolt vangle=angle areanumber=areanum nomg=g:1 nomb=b:1 "
    "zonenumber=zonenum usespecificlimits=voltlim limitlowa=voltlimlow:1 limithigha=voltlimhigh:1 "
    "limitset=lsname monitor=monele",
    "gen": "mvarmax=mvrmax mvarmin=mvrmin mvarsetpoint=mvrsetpoint mvar=mvr agc=agcable "
    "windcontmode=windcontrolmode windcontmodepf=windpowerfactor unittypecode=unittype:1",
    "load": "smvar=smvr imvar=imvr zmvar=zmvr mvar=mvr",
    "shunt": "mwnom=ssnmw=mw mvarnom=ssnmvr=mvr status=ssstatus mode=sscmode",
    "lineshunt": "busnumfrom=busnum busnumto=busnum:1 circuit=linecircuit mwnom=mw mvarnom=mvr",
    "branch": "busnumfrom=busnum busnumto=busnum:1 b=c limitmvaa=amva limitmvab=bmva=amva:1 "
    "limitmvac=cmva=amva:2 limitmvad=amva:3 tap=xfratio rxfbase=r:1 xxfbase=x:1 bxfbase=c:1 "
    "gxfbase=g:1 tapxfbase=tap:1 xfnomkvbasefrom=xfnominalkv xfnomkvbaseto=xfnominalkv:1 "
    "tapfixedfrom=xffixedtap tapfixedto=xffixedtap:1 gmag=xfmagnetizingg bmag=xfmagnetizingb "
    "gmagxfbase=xfmagnetizingg:1 bmagxfbase=xfmagnetizingb:1 impcorrtable=xftablenum "
    "bypass=seriescapstatus autocontrol=xfauto limitset=lsname monitor=monele "
    "busnamefrom=busname_nomvolt busnameto=busname_nomvolt:1",
    "limitset": "name=lsname disabled=lsdisabled branchpercent=lslinepercent=linepercent "
    "branchratesetctg=lslinerateset:1=linerateset:1 "
    "branchrateset=lslinerateset=linerateset highvolt=lspuhigh=puhigh lowvolt=lspulow=pulow",
    "3wxformer": "busnumstar=busnum:3",
    "sim_solution_options_value": "option=variablename value=valuefield",
}
_CONCISE = {
    (table, other): group.split("=")[0]
    for table, groups in _SYNONYMS.items()
    for group in groups.split()
    for other in group.split("=")[1:]
}
_PREFIXES = {"bus": "bus", "gen": "gen", "load": "load", "shunt": "shunt", "branch": "line"}
_PREFIXES["lineshunt"] = "lineshunt"

KEYS = {
    "bus": ("number",),
    "gen": ("busnum", "id"),
    "load": ("busnum", "id"),
    "shunt": ("busnum", "id"),
    "branch": ("busnumfrom", "busnumto", "circuit"),
}
# Labels, owners and maps, results, the controls of a power flow, further ratings, contingency
# lists, and data for faults, dynamics and geomagnetic studies.
NO_BEARING = {
    "": "pwcaseinformation owner substation area zone superarea balancingauthority datamaintainer "
    "ratingsetname.+ .*_options(_value)? contingency.* ctg.+ remedialaction.* injectiongroup "
    "partpoint multisectionline mwtransaction.* loadmodelgroup voltagecontrolgroup "
    "voltagedroopcontrol reactivecapability genbidcurve.* bidcurve.* xfcorrection filter condition "
    "custom.+ model(condition|filter|expression).* gic.+ ts.+ .*display.* interfaceelement",
    "*": r"id circuit objectid selected alllabels (bus)?name(:\d|from|to)? nomkv(from|to)? "
    r"(area|zone|ba|sub|owner|own)(num|number|name|perc|percent):?\d* ems.+ datamaintainer.+ "
    r"custom.+ l(at|ong)itude(:\d)? gic.+ ts.+ statusnormal "
    "norm(al|line)?status",
    "bus": r"dclossmultiplier topologybustype priority limit(low|high)[b-d] "
    "voltlim(low|high):[2-4] "
    "monitor kvvolt kv",
    "gen": "voltset.* reg(bus)?num regfactor rmpct par(t)?fact? enforcemwlimits? avr(able)? "
    "use(linedrop|ldcrcc) [rx](comp|ldcrcc) voltagedroopcontrol mvabase z?[rx] step(r|x|tap) "
    "govresplimit windcontmodepf",
    "load": "agc genagcable interruptible (gen|dist)?mwm(ax|in) modelgroup distunittypecode "
    "net(mw|mvar) dist(mw|mvar)",
    "shunt": r"autocontrol (ss)?reg.+ ssv(high|low) (ss)?block.+ ss(max|min)mvr mvarnomm(ax|in) "
    "ssamvr ssamw mvar voltagecontrolgroup .*continuous.* fullcapacityswitch innerpowerflow svc.+",
    "branch": r"branchdevicetype consolidate.* .*breakersallow meter.* length limitmva[a-o] "
    r"amva:\d+ (xf)?reg.+ controltype xftype xfmr uselinedrop [rx]comp xfuseldcrcc xf[rx]ldcrcc "
    r"(xf)?tap(max|min|stepsize)(xfbase|:1)? xfstep(:1)? xfconfiguration "
    "(mw|mvr|mvar|mva)(:1|from|to)?",
    "limitset": ".*(interface|ctg|contingency|nomogram).* .*rateset(:1)? .*ampmva .*endmonitor",
    "3wxformer": ".+",
    "sim_solution_options": ".+",
    "interface": ".+",
}


def canonical(table: str, name: str) -> str:
    name = re.sub(r"^([^:]+(:\d+)?):\d+:\d+$", r"\1", name).removesuffix(":0")  # without its format
    if (table, name) not in _CONCISE:
        name = name.removeprefix(_PREFIXES.get(table, ""))
    return _CONCISE.get((table, name), name)
