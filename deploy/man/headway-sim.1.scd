headway-sim(1) "Headway"

# NAME

headway-sim - try Headway's TCP settings on a modelled path

# SYNOPSIS

*headway-sim* [_PORT-FILE_...] [_OPTIONS_]++
*headway-sim* *stress*|*replay*|*rfc* [_OPTIONS_]++
*headway-sim* [_COMMAND_] *-h*|*--help*

# DESCRIPTION

*headway-sim* runs the edge's own sender against model clients, in virtual time, and compares settings by their time to
last byte. It needs no privilege and no network. The same command always gives the same result.

@docs/simulator.md: What to compare

# THE TRAFFIC

@docs/simulator.md: The path and the traffic

# THE PATH

@docs/generator.md: The path

# THE CLIENT

@docs/simulator.md: The client

# OUTPUT

@docs/simulator.md: Output

# OTHER COMMANDS

*stress* [*--cases* _N_] [*--seed* _FIRST_]
	Holds the sender to TCP's rules on random paths and against lying clients. A failure prints its seed.

*replay* _SEED_ [*--html* _FILE_] [*--svg* _FILE_] [*--pcap* _FILE_]
	Describes one such case, and runs it again.

*rfc* [*--update* _FILE_]
	Runs the experiments of RFC 3390 and RFC 6928. *--update* rewrites their tables in a Markdown page.

# EXIT STATUS

0, or 1 if a fetch never finished or a stress case failed, or 2 for a mistake in the command.

# SEE ALSO

*headway*(8), *headway.toml*(5), *headway-gen*(1)
