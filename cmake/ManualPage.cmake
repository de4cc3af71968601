# Writes schwinger.1 from the output of PROGRAM --help.
execute_process(COMMAND ${PROGRAM} --help OUTPUT_VARIABLE help RESULT_VARIABLE status)
if(NOT status EQUAL 0)
    message(FATAL_ERROR "${PROGRAM} --help failed: ${status}")
endif()
string(REPLACE "\\" "\\e" help "${help}")
string(REPLACE "-" "\\-" help "${help}")
string(REPLACE "\nUsage:\n" ".SH SYNOPSIS\n.nf\n" help "${help}")
string(REPLACE "\nExit status:\n" ".SH EXIT STATUS\n.nf\n" help "${help}")
string(REPLACE "\nInput keys, with their defaults:\n" ".SH INPUT KEYS AND DEFAULTS\n.nf" help "${help}")
file(WRITE schwinger.1 ".TH SCHWINGER 1 \"\" \"schwinger ${VERSION}\"
.SH NAME
schwinger \\- the 2D lattice Schwinger model and its solvers
.SH DESCRIPTION
${help}.SH FILES
.fi
Commented inputs are in share/schwinger/input, and the manual is in share/doc/schwinger, under the
prefix of the installation.
")
