# A libFuzzer target for each of our parsers, all in one program. scripts/fuzz builds and runs them.
#
# Without MCM_FUZZ they are linked to a plain main instead, which runs them over files. The tests use that to keep
# the seeds, and every input that once failed, passing.

file(GLOB targets CONFIGURE_DEPENDS targets/*.cpp)
add_executable(fuzz main.cpp ${targets})
target_include_directories(fuzz PRIVATE .)
target_link_libraries(fuzz PRIVATE mcm_assemblies mcm_files mcm_import mcm_overheard mcm_reports mcm_survey)
set_target_properties(fuzz PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
if(MCM_FUZZ)
  target_compile_definitions(fuzz PRIVATE MCM_FUZZ)
  target_link_options(fuzz PRIVATE -fsanitize=fuzzer)
endif()
mcm_unite(fuzz)
