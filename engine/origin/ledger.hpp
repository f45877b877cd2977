// How each origin has fared, over all the sites that name it. Any thread but a worker may use it.
#pragma once

#include <cstdint>
#include <map>
#include <mutex>
#include <set>
#include <string>
#include <string_view>

#include "engine/base/counters.hpp"
#include "engine/base/time_buckets.hpp"

namespace headway::origin {

enum class Failure : std::uint8_t;

enum class OriginEvent : std::uint8_t {
  requests,
  responses_2xx,
  responses_3xx,
  responses_4xx,
  responses_5xx,
  // In the order of Failure.
  failed_unreachable,
  failed_untrusted,
  failed_connect_timeout,
  failed_timeout,
  failed_cut,
  failed_malformed,
  count_,
};

std::string_view name_of(OriginEvent event);

struct OriginStats {
  Counters<OriginEvent> counters;
  TimeBuckets first_byte;
};

using StatsByOrigin = std::map<std::string, OriginStats, std::less<>>;

class Ledger {
 public:
  void note_request(std::string_view url);
  // For a final head. A body that then breaks off is a failure as well.
  void note_response(std::string_view url, std::uint16_t status, Duration after);
  void note_failure(std::string_view url, Failure failure);

  // Gives these origins' stats, even if they are all zero, and forgets those of any others.
  StatsByOrigin read(const std::set<std::string>& urls);

 private:
  OriginStats& account(std::string_view url);

  std::mutex mutex_;
  StatsByOrigin accounts_;
};

}  // namespace headway::origin
