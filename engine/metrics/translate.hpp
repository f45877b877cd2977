// From the edge's figures to its metrics. Any thread but a worker.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "engine/metrics/catalogue.hpp"

namespace headway::metrics {

// `figures` is JSON text, and the result is in Prometheus's text format. A number that no entry claims is not lost: it
// appears as headway_uncatalogued, where a test looks for it.
std::string translate(std::string_view figures, std::span<const Entry> entries = catalogue());

}  // namespace headway::metrics
