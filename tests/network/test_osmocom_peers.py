"""Debian's osmo-mgw and osmo-ggsn as the core."""

import re

from network.packets import AMR_FORMATS, iuup, rtp
from network.topology import CELL, CELL_RTP_PORT, CORE, Peer, Site, Tunnel, add_call, drops
from support.waiting import wait_until

MGCP_PORT = 2427
IUUP = "VND.3GPP.IUFP/16000"

MGW = f"""
mgcp
 bind ip {CORE[4]}
 rtp bind-ip {CORE[4]}
"""

GGSN = f"""
ggsn ggsn0
 gtp state-dir .
 gtp bind-ip {CORE[4]}
 no shutdown ggsn
"""


def start_in_core(site, name, config, udp_port):
    path = site.lab.folder / f"{name}.cfg"
    path.write_text(config)
    site.lab.spawn(name, "--config-file", path, namespace=site.core)
    wait_until(lambda: f":{udp_port} " in site.core.run("ss", "-uln").stdout, f"{name} to listen")


class CallAgent:
    """What an MSC does over MGCP, RFC 3435."""

    def __init__(self, site):
        self.socket = site.core.udp(CORE[4])
        self.endpoint = "rtpbridge/*@mgw"
        self.transaction = 0

    def ask(self, verb, parameters, codec, address, port):
        """Returns the connection's identifier and port."""
        self.transaction += 1
        lines = [f"{verb} {self.transaction} {self.endpoint} MGCP 1.0", "C: 1", *parameters, "", "v=0",
                 f"c=IN IP4 {address}", f"m=audio {port} RTP/AVP 96", f"a=rtpmap:96 {codec}", "a=ptime:20"]
        lines += ["a=fmtp:96 octet-align=1"] if codec != IUUP else []
        self.socket.sendto("\r\n".join(lines + [""]).encode(), (CORE[4], MGCP_PORT))
        answer = self.socket.recv(4000).decode()
        assert answer.startswith("200 "), answer
        fields = dict(re.findall(r"^(Z:|I:|m=audio) (\S+)", answer, re.MULTILINE))
        self.endpoint = fields.get("Z:", self.endpoint)
        return fields.get("I:"), int(fields["m=audio"])


def test_osmo_mgw_completes_initialisation_and_receives_speech(lab):
    site = Site(lab)
    daemon = site.start("af_packet")
    start_in_core(site, "osmo-mgw", MGW, MGCP_PORT)
    agent, cell = CallAgent(site), Peer(site.cell, CELL[4], CELL_RTP_PORT)
    listener = site.core.udp(CORE[4], 60000)
    connection, mgw_port = agent.ask("CRCX", ["M: recvonly"], IUUP, "0.0.0.0", 0)
    agent.ask("CRCX", ["M: sendrecv"], "AMR/8000/1", CORE[4], 60000)
    call = add_call(daemon, cell, (CORE[4], mgw_port), "voice")
    agent.ask("MDCX", [f"I: {connection}", "M: sendrecv"], IUUP, call["downlink_address"],
              call["downlink_port"])

    uplink = (call["uplink_address"], call["uplink_port"])
    cell.rtp.sendto(rtp(0, iuup(0xE0, 0x00, AMR_FORMATS)), uplink)
    assert cell.rtp.recv(200)[12:14] == b"\xe4\x00"  # Initialisation ACK
    for frame in range(1, 6):
        speech = bytes([frame] * 30) + b"\xf0"  # 244 bits
        cell.rtp.sendto(rtp(frame, iuup(frame, 0, speech)), uplink)
        amr = b""
        while len(amr) < 12:  # It opens the path with a single octet
            amr, mgw = listener.recvfrom(200)
        assert amr[13] >> 3 == 7 and amr[14:] == speech  # Frame type 7 is 12.2 kbit/s

    listener.sendto(rtp(1, amr[12:]), mgw)
    assert cell.rtp.recv(200)[16:] == speech
    assert not drops(daemon)


def test_osmo_ggsn_answers_echo_and_its_error_indication_ends_the_bearer(lab):
    site = Site(lab)
    start_in_core(site, "osmo-ggsn", GGSN, 2152)
    daemon = site.start("af_packet", echo_interval="1s", echo_timeout="1s", echo_attempts=2)
    cell = Peer(site.cell, CELL[4], CELL_RTP_PORT)  # It answers no Echo
    doomed, spared = daemon.ctl("bearers", "add-static", "--count", 2, "--cell", CELL[4], "--core", CORE[4],
                                "--core-teid", 100)
    wait_until(lambda: daemon.ctl("counters")["consumed"]["echo_response"], "the GGSN's Echo Response")
    wait_until(lambda: [path["peer"] for path in daemon.ctl("paths") if path["failed"]] == [CELL[4]],
               "only the silent cell's path to fail")

    Tunnel(cell, None, doomed).uplink(1)
    wait_until(lambda: [bearer["id"] for bearer in daemon.ctl("bearers")] == [spared["id"]],
               "the bearer to end")
