find_package(Catch2 2 REQUIRED)
pkg_check_modules(modbus REQUIRED IMPORTED_TARGET libmodbus)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS unit/*.cpp)
add_executable(unit-tests ${sources})
target_include_directories(unit-tests PRIVATE unit)
target_link_libraries(unit-tests PRIVATE mcm_backplane mcm_link mcm_overheard mcm_register_maps mcm_reports
  Catch2::Catch2WithMain)
# Catch's macros take long to optimise, and the tests gain nothing by it.
target_compile_options(unit-tests PRIVATE -O0)
mcm_unite(unit-tests)

add_executable(libmodbus-peer peers/libmodbus_peer.cpp)
target_link_libraries(libmodbus-peer PRIVATE PkgConfig::modbus)

add_executable(doc-generator ../docs/generator/main.cpp)
target_link_libraries(doc-generator PRIVATE mcm_config)
