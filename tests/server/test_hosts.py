"""Hosts that are not as the manual's, and the service's own behaviour under systemd."""

import pytest

from server.world import START, VIRTIO, World, follow_manual

pytestmark = pytest.mark.long
DOCTOR = "hnbgw-ctl doctor"


def mend_as_doctor_says(server, cause):
    """`doctor` and the start must both name the cause. Then the command in the remedy is run."""
    status, printed = server.attempt(DOCTOR)
    assert status == 1 and cause in printed, printed
    assert server.attempt("systemctl start hnbgw")[0] != 0 and cause in server.journal()
    server.run("systemctl stop hnbgw; systemctl reset-failed hnbgw || true")
    remedy = printed.partition(cause)[2].partition("mend: ")[2].splitlines()[0]
    server.run(remedy.rpartition("for the service: ")[2].partition(", or set")[0])


def test_huge_pages_on_the_wrong_node_or_too_few_are_named_and_the_remedy_is_enough(lab, package):
    world = World(lab)
    server = world.server(package, VIRTIO)
    follow_manual(server, ("node/node1/", "node/node0/"), until=DOCTOR)
    mend_as_doctor_says(server, "NUMA node 1 lacks huge pages")
    assert "warning" not in server.run(DOCTOR)
    server.run(START)
    world.hand_over()

    server.run("""
        systemctl stop hnbgw
        echo 0 >/sys/devices/system/node/node0/hugepages/hugepages-2048kB/nr_hugepages
        sed -i 's/^hugepages = true/&\\nmax_bearers = 500000/' /etc/hnbgw/hnbgw.toml
        echo 'mtu = 4000' >>/etc/hnbgw/hnbgw.toml
    """)
    mend_as_doctor_says(server, "not enough huge pages")
    server.run(START)
    world.hand_over()


def test_workers_on_the_other_node_are_warned_of_and_work(lab, package):
    world = World(lab)
    server = world.server(package, VIRTIO)
    follow_manual(server, ("cores = [2, 3]", "cores = [0, 1]"))
    assert "is on NUMA node 1 and some workers are not" in server.journal()
    world.hand_over()


def test_a_host_without_an_iommu_works_with_the_drop_in_that_doctor_names(lab, package):
    world = World(lab)
    server = world.server(package, "e1000", iommu=False)
    follow_manual(server, (" vfio-pci\n", " uio_pci_generic\n"), until=DOCTOR)
    mend_as_doctor_says(server, "DPDK needs physical addresses")
    server.run(f"{DOCTOR}; {START}")
    world.hand_over("--ues", 2)


def test_the_service_reloads_and_its_watchdog_replaces_a_frozen_gateway(lab, package):
    world = World(lab)
    server = world.server(package, VIRTIO)
    follow_manual(server)
    assert "problem" not in server.run(f"setpriv --reuid hnbgw --regid hnbgw --init-groups {DOCTOR}")
    server.run("""
        systemctl reload hnbgw
        echo 'nonsense = 1' >>/etc/hnbgw/hnbgw.toml
        if systemctl reload hnbgw; then exit 1; fi
        sed -i /nonsense/d /etc/hnbgw/hnbgw.toml
        test $(systemctl show -P NRestarts hnbgw) = 0
        systemctl kill --signal STOP hnbgw
    """)
    server.wait_for("test $(systemctl show -P NRestarts hnbgw) = 1 && systemctl is-active hnbgw")
    world.hand_over()
