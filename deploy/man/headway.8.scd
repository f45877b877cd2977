headway(8) "Headway"

# NAME

headway - CDN edge front end on DPDK

# SYNOPSIS

*headway serve* [*--config* _DIR_]++
*headway check* _DIR_|_FILE_++
*headway host* [*--config* _DIR_] [*--json*]++
*headway ctl* [*--config* _DIR_] _VERB_ [_OPTIONS_]++
*headway* *--version*++
*headway* [_COMMAND_] *-h*|*--help*

# DESCRIPTION

*headway* serves files, or acts as a caching reverse proxy, over HTTP/1.1, HTTP/2 and TLS. A worker on each of its cores
polls DPDK ports and runs a TCP of its own, so the kernel's sockets, firewall and *tcpdump*(8) do not see its clients.
It reaches origins through the kernel.

Its settings are a folder, which *headway.toml*(5) describes.

# COMMANDS

*serve*
	Runs the edge in the foreground, and logs to standard error. The unit _headway.service_ runs this as the user
	_headway_.

*check* _DIR_|_FILE_
	Validates a folder or one port file, and prints the effective settings. It touches no device.

*host*
	Reports on hugepages, the IOMMU, driver binding, NUMA placement and core isolation, with the command that mends each.

*ctl* _VERB_
	Asks a running edge, through its control socket. Only the socket's owner and group may.

# OPTIONS

*-c*, *--config* _DIR_
	The folder with _headway.toml_. The default is _/etc/headway_.

*--json*
	Prints JSON, whose field names do not change between versions.

# VERBS

*stats* [*--watch* [*--interval* _SECONDS_]]
	Prints the counters. With *--watch*, it prints a line of rates each second, or each _SECONDS_.

*connections*
	Lists the connections, in the manner of *ss -ti*.

*prefixes*
	Lists the client networks that have fallen back to a smaller initial window.

*purge* _URL_ | *--prefix* _URL_ | *--site* _HOST_
	Removes from the cache one URL, every URL that starts with one, or all of a site.

*reload*
	Applies the settings that are now in _DIR_, and keeps the connections and the cache. If a file is bad, or a change
	needs a restart, it says so.

*drain*
	Fails the health check, serves as before for *drain\_notice*, and then refuses new connections. The edge exits when
	its responses have finished, or after *drain\_timeout*.

*capture* *-w*|*--write* _FILE_ [*--filter* _EXPR_] [*--count* _N_] [*--seconds* _S_] [*--port* _NAME_] [*--snaplen* _BYTES_]
	Writes packets as pcapng: those that match a *pcap-filter*(7) expression, up to so many or for so long, on one port
	or on all. *--snaplen* keeps only the start of each. A _FILE_ of *-* is standard output.

# SIGNALS

*SIGHUP*
	Reloads. Only the log tells whether that worked.

*SIGTERM*
	Drains.

*SIGINT*
	Stops at once.

*SIGUSR1*
	Reopens the access log.

# EXIT STATUS

0, or 1 after a failure, or 2 after a wrong command line.

# FILES

_/etc/headway_
	The settings.

_/run/headway_
	The control socket.

_/var/log/headway_
	Where the unit lets the edge write an access log.

_/usr/share/headway_
	Sample settings, and the unit's drop-in for AF\_XDP.

_/usr/share/doc/headway_
	The manual. Begin with _docs/deployment.md_.

# SEE ALSO

*headway.toml*(5), *headway-gen*(1), *headway-sim*(1)
