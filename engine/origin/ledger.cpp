#include "engine/origin/ledger.hpp"

#include <algorithm>
#include <array>

#include "engine/origin/upstream.hpp"

namespace headway::origin {
namespace {

constexpr OriginEvent nth_from(OriginEvent first, int places) {
  return static_cast<OriginEvent>(static_cast<int>(first) + places);
}

constexpr OriginEvent event_for(Failure failure) {
  return nth_from(OriginEvent::failed_unreachable, static_cast<int>(failure));
}
static_assert(event_for(Failure::malformed) == OriginEvent::failed_malformed);

// RFC 9110 §15: a status beyond 599 is treated as a server's error.
constexpr OriginEvent event_for(std::uint16_t status) {
  return nth_from(OriginEvent::responses_2xx, std::clamp(status / 100, 2, 5) - 2);
}

}  // namespace

std::string_view name_of(OriginEvent event) {
  constexpr auto names = std::to_array<std::string_view>(
      {"requests", "responses_2xx", "responses_3xx", "responses_4xx", "responses_5xx", "failed_unreachable",
       "failed_untrusted", "failed_connect_timeout", "failed_timeout", "failed_cut", "failed_malformed"});
  static_assert(names.size() == static_cast<std::size_t>(OriginEvent::count_));
  return names[static_cast<std::size_t>(event)];
}

void Ledger::note_request(std::string_view url) {
  const std::scoped_lock lock{mutex_};
  account(url).counters.add(OriginEvent::requests);
}

void Ledger::note_response(std::string_view url, std::uint16_t status, Duration after) {
  const std::scoped_lock lock{mutex_};
  OriginStats& stats = account(url);
  stats.counters.add(event_for(status));
  stats.first_byte.add(after);
}

void Ledger::note_failure(std::string_view url, Failure failure) {
  const std::scoped_lock lock{mutex_};
  account(url).counters.add(event_for(failure));
}

StatsByOrigin Ledger::read(const std::set<std::string>& urls) {
  const std::scoped_lock lock{mutex_};
  std::erase_if(accounts_, [&](const auto& each) { return !urls.contains(each.first); });
  for (const std::string& url : urls) accounts_.try_emplace(url);
  return accounts_;
}

OriginStats& Ledger::account(std::string_view url) {
  const auto known = accounts_.find(url);
  return known != accounts_.end() ? known->second : accounts_[std::string{url}];
}

}  // namespace headway::origin
