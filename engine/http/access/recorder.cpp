#include "engine/http/access/recorder.hpp"

#include <algorithm>
#include <array>
#include <new>
#include <utility>

#include "engine/base/ascii.hpp"

namespace headway::http::access {
namespace {

struct KeptText {
  std::string_view Asked::* text;
  std::size_t longest;
};
constexpr auto kept_texts = std::to_array<KeptText>({{&Asked::method, 64},
                                                     {&Asked::target, 8192},
                                                     {&Asked::protocol, 16},
                                                     {&Asked::host, 255},
                                                     {&Asked::referer, 2048},
                                                     {&Asked::user_agent, 1024}});
// So that slow clients with long heads cannot crowd the others out of the log.
constexpr std::size_t longest_when_scarce = 128;

// Ours is the last Cache-Status, and starts with one of these two parameters (RFC 9211 §2).
std::string_view cache_token_in(std::string_view head) {
  constexpr std::string_view start = "\nCache-Status: headway; ";
  const std::size_t at = head.rfind(start);
  if (at == std::string_view::npos) return {};
  head.remove_prefix(at + start.size());
  const std::string_view first = head.substr(0, head.find_first_of(";\r"));
  if (first.starts_with("fwd=")) return first.substr(4);
  return first == "hit" ? first : "";
}

}  // namespace

Entry* Recorder::begin(Requester requester, const Asked& asked) {
  if (!on_) return nullptr;
  Asked kept;
  std::size_t size = sizeof(Entry);
  for (const auto& [text, longest] : kept_texts) {
    kept.*text = (asked.*text).substr(0, feed_.heap.scarce() ? std::min(longest, longest_when_scarce) : longest);
    size += (kept.*text).size();
  }
  void* memory = feed_.heap.allocate(size);
  Account* account = memory != nullptr ? open_account(requester) : nullptr;
  if (account == nullptr) {
    if (memory != nullptr) feed_.heap.free(memory);
    counters_.add(Event::log_no_memory);
    return nullptr;
  }

  auto* entry = new (memory) Entry;
  char* out = static_cast<char*>(memory) + sizeof(Entry);
  for (const KeptText& each : kept_texts) {
    entry->asked.*each.text = {out, (kept.*each.text).size()};
    out = std::ranges::copy(kept.*each.text, out).out;
  }
  entry->client = requester.remote().address;
  entry->stream = requester.stream;
  entry->began = now_;
  ++account->entries;
  return account->current = entry;
}

// Places count from the oldest byte that is unacknowledged when the account is opened.
Recorder::Account* Recorder::open_account(Requester requester) {
  Account*& account = account_of(requester.stream);
  if (account != nullptr) return account;
  void* memory = feed_.heap.allocate(sizeof(Account));
  if (memory == nullptr) return nullptr;
  ++account_count_;
  const Bytes queued = requester.transport.queued(requester.stream);
  return account = new (memory) Account{.transport = requester.transport, .written = queued.count()};
}

void Recorder::on_head(Entry& entry, const Response& response) {
  entry.status = code_of(response);
  if (response.hit) entry.cache = {'h', 'i', 't'};
}

void Recorder::on_head(Entry& entry, const proxy::Piece& head) {
  entry.status = head.status;
  cache_token_in(as_text(head.bytes)).copy(entry.cache.data(), entry.cache.size() - 1);
}

void Recorder::on_body(Entry& entry, std::size_t size, std::size_t ahead) const {
  entry.body_bytes += size;
  entry.body_end = entry.end = account_of(entry.stream)->written + static_cast<std::int64_t>(ahead);
}

void Recorder::finish(Entry& entry, std::size_t ahead) {
  entry.completed = true;
  entry.end = account_of(entry.stream)->written + static_cast<std::int64_t>(ahead);
  end(entry);
}

void Recorder::end(Entry& entry) {
  Account& account = *account_of(entry.stream);
  if (account.current == &entry) account.current = nullptr;
  account.ended.push_back(entry);
  on_ack(entry.stream);
}

void Recorder::on_ack(tcp::StreamId stream) {
  Account* account = account_of(stream);
  if (account == nullptr || account->ended.empty()) return;
  const std::int64_t acknowledged = account->written - account->transport.queued(stream).count();
  while (!account->ended.empty() && account->ended.front().end <= acknowledged) {
    hand_over(*account, account->transport.figures(stream));
  }
  close_if_empty(stream);
}

// What was sent counts, acknowledged or not: a client that has read everything often resets before it acknowledges.
void Recorder::on_close(tcp::StreamId stream) {
  Account* account = account_of(stream);
  if (account == nullptr) return;
  const tcp::Figures figures = account->transport.figures(stream);
  const std::int64_t sent = account->written - figures.unsent.count();
  while (Entry* entry = account->ended.first()) {
    const auto unsent = static_cast<std::uint64_t>(std::max<std::int64_t>(entry->body_end - sent, 0));
    entry->body_bytes -= std::min(entry->body_bytes, unsent);
    if (entry->end > sent) entry->completed = false;
    hand_over(*account, figures);
  }
  close_if_empty(stream);
}

void Recorder::close_if_empty(tcp::StreamId stream) {
  if (account_of(stream)->entries > 0) return;
  feed_.heap.free(std::exchange(account_of(stream), nullptr));
  --account_count_;
}

// The account's oldest entry.
void Recorder::hand_over(Account& account, const tcp::Figures& figures) {
  Entry& entry = account.ended.pop_front();
  --account.entries;
  entry.figures = figures;
  entry.duration = now_ - entry.began;
  entry.ended = since_1970_;
  if (away_ < feed_.capacity && feed_.ended.push(&entry)) {
    ++away_;
  } else {
    counters_.add(Event::log_ring_full);
    feed_.heap.free(&entry);
  }
}

void Recorder::take_back() {
  constexpr std::size_t most_in_a_turn = 256;
  Entry* entry = nullptr;
  for (std::size_t i = 0; i < most_in_a_turn && feed_.spent.pop(entry); ++i, --away_) feed_.heap.free(entry);
}

Counters<Event> Recorder::counters() const {
  Counters<Event> all = counters_;
  all.add(Event::log_lines, feed_.lines_written.load(std::memory_order_relaxed));
  all.add(Event::log_lines_lost, feed_.lines_lost.load(std::memory_order_relaxed));
  return all;
}

}  // namespace headway::http::access
