add_subdirectory(packets)
add_subdirectory(peers)
add_subdirectory(sim)

if(HNBGW_TESTS)
  # All that scripts/bench runs.
  add_custom_target(benchmarks DEPENDS hnbgw hnbgw-ctl hnbgw-sim sctp_shim)
  foreach(folder crowd load micro signalling)
    add_subdirectory(${folder})
  endforeach()
endif()
