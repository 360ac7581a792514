"""The forms of the core link on the wire. Gateways stand in for core nodes: each resets its peer, and
acknowledges the peer's Reset. tshark judges what they send."""

import pytest

from interop.osmocom import await_nodes
from support.capture import malformed, tshark
from support.daemon import MINIMAL
from support.web import METRICS, get


def start(lab, number, tables):
    """The first has the port for metrics."""
    return lab.daemon(MINIMAL.replace("29169", f"{29169 + number}").replace(".10/", f".{10 + number}/")
                      + tables)


def waiting_on(port):
    return f'[[ss7.link]]\nlocal = "127.0.0.1:{port}"\nremote = "127.0.0.1"\naccept = true\n'


def test_direct_links_need_no_routes_and_a_node_without_one_is_reported(lab):
    gateway = start(lab, 0, """
        [ss7]
        stp = ["127.0.0.1:2905", "127.0.0.1:2906"]
        point_code = "0.23.5"
        reconnect_min = "50ms"
        reconnect_max = "200ms"
        [[msc]]
        point_code = "0.23.1"
        [[sgsn]]
        point_code = "0.23.4"
        """)

    def start_node(number, kind, code):
        return start(lab, number, f'[ss7]\npoint_code = "{code}"\n{waiting_on(2904 + number)}'
                                  f'[[{kind}]]\npoint_code = "0.23.5"\n')

    def report():
        return gateway.ctl("core")

    start_node(1, "msc", "0.23.1")
    sgsn = start_node(2, "sgsn", "0.23.4")
    await_nodes(report)
    assert [link["routes"] for link in report()["links"]] == [["0.23.1"], ["0.23.4"]]
    assert get(lab, METRICS + "/health")[0] == 200
    sgsn.stop()
    await_nodes(report, sgsn=False)
    complaint = "sgsn0 at 0.23.4 has no route: no active link leads there"
    assert get(lab, METRICS + "/health") == (503, f"no SGSN is ready\n{complaint}\n")
    assert complaint in gateway.ctl("status")["problems"]
    assert [node["route"] for node in report()["nodes"]] == ["confirmed", "none"]
    gateway.wait_for_log(complaint)
    start_node(2, "sgsn", "0.23.4")
    await_nodes(report)


ADDRESS_FIELDS = ("ri", "gti", "ssn", "tt", "np", "nai", "digits")


def address(ri="0x01", gti="0x00", tt="", np="", nai="", digits="", code=""):
    return [ri, gti, "142", tt, np, nai, digits, code]


# For the MSC and the SGSN: what is said of it, and the called and calling addresses that tshark must find.
ITU = ("itu", ["0.23.5", "0.23.6", "0.23.1", "0.23.4"], [189, 190, 185, 188], [
    ('global_title = "491720001"\nroute_on = "global_title"',
     address("0x00", "0x04", "0x00", "0x01", "0x04", "491720001"),
     address("0x00", "0x04", "0x00", "0x01", "0x04", "4917200050")),
    ('global_title = { digits = "262019", indicator = 3, translation_type = 9, numbering_plan = 6 }',
     address(gti="0x03", tt="0x09", np="0x06", digits="262019", code="188"),
     address(gti="0x04", tt="0x00", np="0x01", nai="0x04", digits="4917200050", code="190"))])
ANSI = ("ansi", ["245-16-5", "245-16-6", "1-2-3", "0-23-4"], [0xF51005, 0xF51006, 0x010203, 0x001704], [
    ('global_title = { digits = "15550001", indicator = 2, translation_type = 10 }\n'
     'route_on = "global_title"',
     address("0x00", "0x02", "0x0a", digits="15550001"),
     address("0x00", "0x01", "0x00", "0x01", digits="4917200050")),
    ("", address(code="0-23-4"),
     address(gti="0x01", tt="0x00", np="0x01", digits="4917200050", code="245-16-6"))])


@pytest.mark.parametrize("variant, codes, numbers, nodes", [ITU, ANSI], ids=["itu", "ansi"])
def test_tshark_reads_the_addresses_as_they_are_meant(lab, variant, codes, numbers, nodes):
    own_cs, own_ps, msc, sgsn = codes
    capture = lab.capture()
    start(lab, 1, f"""
        [ss7]
        variant = "{variant}"
        point_code = "{msc}"
        ps.point_code = "{sgsn}"
        {waiting_on(2905)}
        role = "ipsp-double"
        [[msc]]
        point_code = "{own_cs}"
        [[sgsn]]
        point_code = "{own_ps}"
        """)
    gateway = start(lab, 0, f"""
        [ss7]
        variant = "{variant}"
        point_code = "{own_cs}"
        ps.point_code = "{own_ps}"
        global_title = "4917200050"
        traffic_mode = "loadshare"
        [[ss7.link]]
        remote = "127.0.0.1:2905"
        role = "ipsp-double"
        [[msc]]
        point_code = "{msc}"
        {nodes[0][0]}
        [[sgsn]]
        point_code = "{sgsn}"
        {nodes[1][0]}
        """)
    await_nodes(lambda: gateway.ctl("core"))
    assert [node["point_code"] for node in gateway.ctl("core")["nodes"]] == [msc, sgsn]

    pcap = capture.save()
    options = ("-o", f"mtp3.standard:{variant}")
    assert malformed(pcap, options) == []
    options += ("-E", "occurrence=f")
    assert tshark(pcap, "sctp.dstport == 2905 && m3ua.message_class == 4 && m3ua.message_type == 1",
                  "m3ua.traffic_mode_type") == [["2"]]
    fields = [f"sccp.{party}.{field}" for party in ("called", "calling")
              for field in (*ADDRESS_FIELDS, "ansi_pc" if variant == "ansi" else "pc")]
    seen = tshark(pcap, "sctp.dstport == 2905 && ranap", "m3ua.protocol_data_opc", "m3ua.protocol_data_dpc",
                  *fields, options=options)
    assert {tuple(row) for row in seen} == {
        (str(numbers[at]), str(numbers[at + 2]), *called, *calling)
        for at, (_, called, calling) in enumerate(nodes)}
