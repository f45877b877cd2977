// A path's quantities as text, such as "28.8kbit/s", "20ms", "64KiB" and "1%". Pure functions. Each parser throws
// std::invalid_argument, and takes back what the printer beside it writes.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "bench/path/settings.hpp"

namespace headway::path {

std::uint64_t parse_rate(std::string_view text);  // in bits a second; "none" is 0
std::string rate_text(std::uint64_t rate);

Duration parse_time(std::string_view text);
std::string time_text(Duration time);

std::uint64_t parse_size(std::string_view text);  // a bare number counts bytes
std::string size_text(std::uint64_t bytes);

QueueSize parse_queue(std::string_view text);  // a bare number counts packets
std::string queue_text(QueueSize size);

double parse_share(std::string_view text);  // "1%" is 0.01
std::string share_text(double share);

double parse_mean(std::string_view text);  // of a count, so at least 1
std::uint64_t parse_count(std::string_view text);

std::vector<std::uint64_t> parse_ordinals(std::string_view text);  // "3,7-9", or "none"
std::string ordinals_text(const std::vector<std::uint64_t>& ordinals);

}  // namespace headway::path
