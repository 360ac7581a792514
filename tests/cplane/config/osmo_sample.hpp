#pragma once

namespace hnbgw::config {

/// An osmo-hnbgw configuration of which every line is carried over.
inline constexpr const char* osmo_sample = R"(! A comment
cs7 instance 0
 network-indicator national
 point-code 189
 sccp max-optional-data 100
 sccp-timer conn_est 20
 asp one 2906 2907 m3ua
  local-ip 10.0.0.9
  remote-ip 10.0.0.1
  remote-ip 10.0.1.1 primary
  role asp
 as all m3ua
  asp one
  routing-key 7 0.23.5
 sccp-address a
  routing-indicator PC
  point-code 1.2.3
 sccp-address b
  point-code 1.2.4
hnbgw
 plmn 1 001
 rnc-id 99
 hnb-policy closed
 hnb 001-001-L2342-R0-S55-C12
 timer mgw X1002 7
 timer hnbgw X1002 7
 timer hnbgw X31 25
 iuh
  local-ip 10.0.0.9
  local-port 29170
  hnbap-allow-tmsi 0
 iucs
  nri bitlen 8
  nri null add 0 3
msc 0
 name north
 remote-addr a
 nri add 10 20
 nri del 15
 allow-emergency
msc 5
 remote-addr b
 nri add 18 30
 no allow-attach
)";

/// Another, with an instance for each domain, routes, a link that waits and a global title.
inline constexpr const char* osmo_core_sample = R"(cs7 instance 2
 point-code 1.0.1
 asp stp 2905 0 m3ua
  remote-ip 10.0.0.1
  asp-identifier 9
  ip-dscp 40
  timer xua beat 5
  no shutdown
 asp direct 2905 0 m3ua
  remote-ip 10.0.0.2
  role ipsp
 as network m3ua
  asp stp
  traffic-mode loadshare sls
 as neighbour m3ua
  asp direct
 route-table system
  update route 1.1.0 7.255.0 linkset neighbour priority 2
 sccp-address near
  point-code 1.1.1
 sccp-address far
  point-code 1.2.1
cs7 instance 3
 network-indicator national
 point-code 2.0.1
 listen m3ua 2906
  local-ip 10.2.0.9
 asp waiting 0 2906 m3ua
  remote-ip 10.2.0.1
  role asp
  transport-role server
 sccp-address packets
  routing-indicator GT
  point-code 2.1.1
  global-title
   global-title-indicator 4
   numbering-plan-indicator 1
   nature-of-address-indicator 4
   digits 4917
hnbgw
msc 0
 remote-addr near
msc 1
 remote-addr far
sgsn 0
 remote-addr packets
)";

}  // namespace hnbgw::config
