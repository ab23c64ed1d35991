# Run by cpack on the staged files: what Debian's policy asks of a package beyond cmake --install.

file(GLOB share "${CPACK_TEMPORARY_DIRECTORY}/usr/share")
string(TIMESTAMP date "%a, %d %b %Y %H:%M:%S +0000" UTC)
file(WRITE ${share}/doc/mcm/changelog "mcm (${CPACK_PACKAGE_VERSION}) unstable; urgency=medium

  * Version ${CPACK_PACKAGE_VERSION}. README.md says what it does.

 -- ${CPACK_PACKAGE_CONTACT} <>  ${date}
")
file(GLOB pages ${share}/man/*/*)
execute_process(COMMAND gzip -9n ${pages} ${share}/doc/mcm/changelog COMMAND_ERROR_IS_FATAL ANY)
