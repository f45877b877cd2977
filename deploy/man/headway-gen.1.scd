headway-gen(1) "Headway"

# NAME

headway-gen - HTTP load generator and modelled link, on DPDK

# SYNOPSIS

*headway-gen* _EAL-OPTIONS_ *--* [*--mode* http|link|synflood] _OPTIONS_++
*headway-gen* [*--mode* _MODE_] *-h*|*--help*

# DESCRIPTION

*headway-gen* is driven like *dpdk-testpmd*: DPDK's options come first, then *--*, then its own. By default it is many
HTTP/1.1 clients of one server, over IPv4, from one port and one core. It can also be a slow or lossy link between two
ports, or a source of SYNs.

# OPTIONS

@docs/generator.md: Options

# THE PROMPT

@docs/generator.md: The prompt

# REPORTS

@docs/generator.md: Reports

# THE SYNFLOOD MODE

@docs/generator.md: The synflood mode

# THE LINK MODE

@docs/generator.md: The link mode

# EXIT STATUS

0 after a clean run, 1 if a run had an error, and 2 if it could not begin.

# SEE ALSO

*headway*(8), *headway-sim*(1)
