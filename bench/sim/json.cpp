#include "bench/sim/json.hpp"

#include <nlohmann/json.hpp>

#include "bench/path/options.hpp"

namespace headway::sim {
namespace {

using Json = nlohmann::ordered_json;

Json times_of(const Summary& summary) {
  if (summary.times.empty()) return nullptr;
  return {{"mean", seconds(summary.mean_time())}, {"geometric_mean", summary.geometric_mean_time()},
          {"p50", seconds(summary.time_at(50))},  {"p95", seconds(summary.time_at(95))},
          {"p99", seconds(summary.time_at(99))},  {"max", seconds(summary.time_at(100))}};
}

Json result_of(const Variant& variant, const Summary& summary) {
  Json counters;
  summary.events.for_each([&](std::string_view name, std::uint64_t count) { counters[std::string{name}] = count; });
  return {{"name", variant.name},
          {"fetches", summary.fetches},
          {"unfinished", summary.unfinished()},
          {"time_to_last_byte", times_of(summary)},
          {"goodput", summary.rate_of(summary.total.received)},
          {"competitors_goodput", summary.rate_of(summary.background_bytes)},
          {"segments", summary.total.segments},
          {"dropped", summary.total.dropped},
          {"marked", summary.total.marked},
          {"retransmissions", summary.total.retransmissions},
          {"duplicates", summary.total.duplicates},
          {"timeouts", summary.total.timeouts},
          {"first_flights_with_loss", summary.first_flights_lost},
          {"longest_wait", seconds(summary.longest_wait)},
          {"tcp", counters}};
}

}  // namespace

std::string to_json(const Question& question, std::span<const Variant> variants, std::span<const Summary> summaries) {
  Json json{{"path", question.mix ? Json{} : Json(path::describe(question.path))},
            {"size", question.size ? Json(*question.size) : Json{}},
            {"seed", question.path.forward.seed},
            {"runs", question.runs}};
  for (std::size_t i = 0; i < variants.size(); ++i) json["results"].push_back(result_of(variants[i], summaries[i]));
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace headway::sim
