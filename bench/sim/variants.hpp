// The settings to be compared, from port files and from the command line. Each function throws config::Error.
#pragma once

#include <string>
#include <vector>

#include "bench/sim/question.hpp"

namespace headway::sim {

// `base` with [tcp] keys laid over it, such as "congestion=bbr,pacing=false". A lone word names the algorithm.
tcp::Settings with_keys(const tcp::Settings& base, const std::string& keys, const std::string& option);

// Each file; then each of `tries` laid over what the first file gives `client`. With no file, the defaults stand in
// for one, and with nothing at all, the three algorithms are compared.
std::vector<Variant> variants_of(const std::vector<std::string>& files, const std::vector<std::string>& tries,
                                 const wire::IpAddress& client);

}  // namespace headway::sim
