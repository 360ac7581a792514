hnbgw_test_library(hnbgw_dplane_support FOLDERS support LIBRARIES hnbgw_dplane_internals hnbgw_packets GTest::gtest)

hnbgw_test(dplane_tests FOLDERS wire flows worker control LIBRARIES hnbgw_dplane_support)
# By itself, so that the thread sanitizer needs to build and run little.
hnbgw_test(flow_stress_tests FOLDERS stress LIBRARIES hnbgw_dplane_internals)

hnbgw_test(dplane_ports_tests FOLDERS ports routing LIBRARIES hnbgw_dplane_support)
# nic_test.cpp stands between the gateway and these, to see what a driver is told and to answer for it.
foreach(call eth_dev_info_get eth_dev_configure eth_dev_rss_reta_update eth_dev_vlan_filter eth_dev_set_mc_addr_list
        eth_dev_reset eth_stats_get eth_link_get_nowait eth_rx_burst_mode_get flow_create)
  target_link_options(dplane_ports_tests PRIVATE LINKER:--wrap=rte_${call})
endforeach()
