find_package(Catch2 REQUIRED)
pkg_check_modules(modbus REQUIRED IMPORTED_TARGET libmodbus)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS unit/*.cpp)
add_executable(unit-tests ${sources})
target_include_directories(unit-tests PRIVATE unit)
target_link_libraries(unit-tests PRIVATE mcm_assemblies mcm_import mcm_links mcm_overheard mcm_reports
  Catch2::Catch2WithMain)
# Catch's macros take long to optimise, and the tests gain nothing by it.
target_compile_options(unit-tests PRIVATE -O0)
mcm_unite(unit-tests)

file(GLOB sources CONFIGURE_DEPENDS simulator/*.cpp)
add_executable(simulate ${sources})
target_link_libraries(simulate PRIVATE tools_common mcm_chassis mcm_polling mcm_serving)
mcm_unite(simulate)
# It replaces operator new, which the compiler must not see together with its users.
set_source_files_properties(simulator/heap.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_executable(libmodbus-peer peers/libmodbus_peer.cpp)
target_link_libraries(libmodbus-peer PRIVATE PkgConfig::modbus)

add_executable(port-probe peers/port_probe.cpp)

add_library(shim MODULE peers/shim.cpp)
target_compile_options(shim PRIVATE -fno-sanitize=all -U_FORTIFY_SOURCE)
target_link_options(shim PRIVATE -fno-sanitize=all)

add_executable(doc-generator ../docs/generator/main.cpp)
target_link_libraries(doc-generator PRIVATE mcm_model)

# Listing the cases runs the program, which a cross build cannot do.
if(CMAKE_CROSSCOMPILING)
  add_test(NAME unit COMMAND unit-tests)
else()
  include(Catch)
  catch_discover_tests(unit-tests)
endif()
# Debian's own Python, since that is the one that has pymodbus. The tests mostly wait, so several run at once.
find_program(MCM_PYTHON python3 PATHS /usr/bin NO_DEFAULT_PATH)
find_program(MCM_PYTHON python3 REQUIRED)
add_test(NAME e2e COMMAND ${MCM_PYTHON} -m pytest --numprocesses 4 WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
set_tests_properties(e2e PROPERTIES ENVIRONMENT MCM_BUILD=${PROJECT_BINARY_DIR} TIMEOUT 1800)
# Emulation is too slow for the sanitizers.
if(NOT MCM_SANITIZE)
  add_test(NAME drivers COMMAND ${MCM_PYTHON} -m pytest tests/drivers --ignore tests/drivers/test_raspberry_pi.py
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(drivers PROPERTIES ENVIRONMENT MCM_BUILD=${PROJECT_BINARY_DIR} TIMEOUT 1200)
endif()
