hnbgw_test(mobility_tests FOLDERS . LIBRARIES hnbgw_rig)

# The same again, with a restart after every event. Left out is what a checkpoint does not hold.
if(NOT HNBGW_SANITIZE)
  add_test(NAME mobility_tests_with_restarts COMMAND mobility_tests --gtest_brief=1
           --gtest_filter=-*Guess*:*.PutsTrafficOnTheAccount*:*.AnswersAndReleasesOnlyAfter*:SwitchGuarantees.*)
  set_tests_properties(mobility_tests_with_restarts PROPERTIES ENVIRONMENT HNBGW_TEST_RESTARTS=1)
endif()
