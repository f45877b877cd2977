#include "engine/http/v2/server.hpp"

#include <algorithm>

#include "engine/base/pages.hpp"
#include "engine/http/v2/connection.hpp"

namespace headway::http::v2 {

struct Server::Parts {
  Parts(Responder& responder, std::size_t max_connections, tcp::Transport& transport, const Limits& limits)
      : context{responder, transport, limits}, connections(max_connections), places(max_connections) {}

  [[nodiscard]] std::uint32_t& place_of(tcp::StreamId stream) const { return places[static_cast<std::size_t>(stream)]; }
  [[nodiscard]] Connection& operator[](tcp::StreamId stream) const { return connections[place_of(stream) - 1]; }

  bool evict_idle(Instant now);

  Context context;
  Blueprint blueprint{Connection::set_callbacks};
  Pool<Connection> connections;
  ZeroedArray<std::uint32_t> places;  // in the pool, plus one
  std::size_t places_used = 0;        // the high-water mark
  std::size_t hand = 0;
  Instant winding_down_since = never;
};

// A hand goes round the connections, and of those that it passes, the one that has been idle for longest goes.
bool Server::Parts::evict_idle(Instant now) {
  constexpr std::size_t most_passed = 128;
  Connection* oldest = nullptr;
  Instant oldest_since = now - tcp::least_idle_time;
  for (std::size_t left = std::min(most_passed, places_used); left > 0; --left) {
    hand = (hand + 1) % places_used;
    if (places[hand] == 0) continue;
    Connection& connection = connections[places[hand] - 1];
    if (!connection.has_session() || connection.idle_since() > oldest_since) continue;
    oldest = &connection;
    oldest_since = connection.idle_since();
  }
  if (oldest != nullptr) oldest->evict(now);
  return oldest != nullptr;
}

Server::Server(Responder& responder, std::size_t max_connections, tcp::Transport& transport, const Limits& limits)
    : parts_(std::make_unique<Parts>(responder, max_connections, transport, limits)) {}

Server::~Server() = default;

void Server::follow_responder() {
  parts_->context.limits.follow(parts_->context.responder.limits());
}

void Server::on_open(tcp::StreamId stream, Instant now) {
  // Two go for each that comes, so that memory is won back for the active ones.
  const Heap& heap = parts_->context.heap;
  const bool made_room = heap.scarce() && parts_->evict_idle(now);
  if (made_room) parts_->evict_idle(now);

  Connection* connection = parts_->connections.create(parts_->context, stream);  // there is one for each
  parts_->place_of(stream) = parts_->connections.index_of(connection) + 1;
  parts_->places_used = std::max(parts_->places_used, static_cast<std::size_t>(stream) + 1);
  connection->on_open(parts_->blueprint, made_room || !heap.nearly_full(), now);
}

std::size_t Server::on_input(tcp::StreamId stream, ByteView bytes, Instant now) {
  (*parts_)[stream].on_input(bytes, now);
  return bytes.size();
}

void Server::on_input_end(tcp::StreamId stream, Instant now) {
  (*parts_)[stream].on_input_end(now);
}

void Server::on_writable(tcp::StreamId stream, Instant now) {
  (*parts_)[stream].on_room(now);
}

void Server::on_deadline(tcp::StreamId stream, Instant now) {
  (*parts_)[stream].on_deadline(now);
}

void Server::on_close(tcp::StreamId stream) {
  parts_->connections.destroy(&(*parts_)[stream]);
  parts_->place_of(stream) = 0;
  if (access::Recorder* recorder = parts_->context.responder.recorder()) recorder->on_close(stream);
}

Instant Server::idle_since(tcp::StreamId stream, Instant /*deadline*/) const {
  return (*parts_)[stream].idle_since();
}

void Server::on_wind_down(Instant now) {
  parts_->winding_down_since = now;
}

bool Server::see_off(tcp::StreamId stream, Instant /*deadline*/, Instant now) {
  return (*parts_)[stream].see_off(parts_->winding_down_since, now);
}

const Counters<Event>& Server::counters() const {
  return parts_->context.counters;
}

PoolUse Server::connection_use() const {
  return parts_->connections.use();
}

PoolUse Server::memory_use() const {
  return parts_->context.heap.use();
}

PoolUse Server::frame_use() const {
  return parts_->context.output.use();
}

}  // namespace headway::http::v2
