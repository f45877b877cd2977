#include "engine/origin/file_client.hpp"

#include <algorithm>
#include <cassert>

#include "engine/origin/channel.hpp"

namespace headway::origin {
namespace {

// Downloads that wait for room in the store must not keep new requests from being looked up.
constexpr std::size_t kept_for_objects = tickets_per_worker / 4;

}  // namespace

FileClient::FileClient(Channel& channel, std::uint64_t read_ahead)
    : channel_(channel), tickets_(channel.tickets), read_ahead_(read_ahead) {}

void FileClient::fetch_object(RootId root, std::string_view path, Instant now, Waiter* waiter) {
  assert(path.size() <= max_path);
  Ticket* ticket = take_ticket(0, waiter);
  if (ticket == nullptr) return;
  ticket->kind = Ticket::Kind::object;
  ticket->asked_at = now;
  ticket->root = root;
  ticket->path_size = path.size();
  std::ranges::copy(path, ticket->path.begin());
  send(*ticket);
}

void FileClient::fetch_chunks(const ChunkRun& run, Waiter* waiter) {
  Ticket* ticket = take_ticket(kept_for_objects, waiter);
  if (ticket == nullptr) return;
  ticket->kind = Ticket::Kind::chunks;
  ticket->chunks = run;
  send(*ticket);
}

Ticket* FileClient::take_ticket(std::size_t leaving, Waiter* waiter) {
  Ticket* ticket = tickets_.available() > leaving ? tickets_.create() : nullptr;
  if (ticket == nullptr) ++shortages_;
  if (waiter == nullptr) return ticket;
  waiter->stop_waiting();
  if (ticket == nullptr) {
    line_.push_back(*waiter);
  } else {
    waiter->ticket_ = ticket;
    ticket->waiter = waiter;
  }
  return ticket;
}

void FileClient::send(Ticket& ticket) {
  [[maybe_unused]] const bool sent = channel_.requests.push(&ticket);
  assert(sent);
}

std::optional<FileClient::Answer> FileClient::next_answer() {
  for (;;) {
    if (!line_.empty() && tickets_.available() > kept_for_objects) return Answer{&line_.pop_front(), Outcome::busy};

    Ticket* ticket = nullptr;
    if (!channel_.replies.pop(ticket)) return std::nullopt;
    const Answer answer{ticket->waiter, ticket->outcome};
    if (answer.waiter != nullptr) answer.waiter->stop_waiting();
    tickets_.destroy(ticket);
    if (answer.waiter != nullptr) return answer;
  }
}

}  // namespace headway::origin
