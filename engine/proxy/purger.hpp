// Carries out purges in the order in which they came, a bounded step at a time.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <future>
#include <optional>
#include <vector>

#include "engine/proxy/flights.hpp"
#include "engine/proxy/service.hpp"

namespace headway::proxy {

class Purger {
 public:
  Purger(Context& context, Flights& flights) : context_(context), flights_(flights) {}

  void add(const Purge& purge, const cache::Policy& policy, std::promise<std::uint64_t> count);
  // False if there was nothing to do.
  bool step();

 private:
  struct Job {
    std::vector<UrlKey> urls;
    Flights::Match match;
    std::promise<std::uint64_t> promise;
    std::optional<std::size_t> place;  // how far through the store it has come, once it has begun
    std::uint64_t count = 0;
  };

  void begin(Job& job);

  Context& context_;
  Flights& flights_;
  std::deque<Job> jobs_;
};

}  // namespace headway::proxy
