pkg_check_modules(modbus REQUIRED IMPORTED_TARGET libmodbus)

add_executable(bench-peer peer.cpp)
target_link_libraries(bench-peer PRIVATE PkgConfig::modbus)
