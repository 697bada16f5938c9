# ./dev package has CMake read this after project().
set_property(GLOBAL PROPERTY RULE_LAUNCH_LINK "python3 ${CMAKE_CURRENT_LIST_DIR}/link.py")
set(NDPROP_PORTABLE ON)  # it names no folder of this machine
