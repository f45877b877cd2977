// Files, hits and relayed responses over HTTP/2.
#include "tests/h2/rig.hpp"

namespace headway::http::v2 {
namespace {

using Http2Responses = Http2;

std::string in_lower_case(std::string text) {
  std::ranges::transform(text, text.begin(), to_lower);
  return text;
}

TEST_F(Http2Responses, BothVersionsGiveTheSameAnswers) {
  start_with(std::to_array<Field>({{"X-Added", "Yes"}}));
  folder_.write("www/folder/index.html", "index");
  folder_.write("www/empty", "");
  keep({});
  keep({.url = "http://example.com/large", .body = large_});
  keep({.url = "http://example.com/gone", .status = 410, .reason = "Gone"});

  Client& client = open();
  const std::vector<std::tuple<std::string, std::string, Pairs, int>> cases{
      {"files", "/a.txt", {}, 200},
      {"files", "/empty", {}, 200},
      {"files", "/large", {}, 200},
      {"files", "/large", {{"range", "bytes=65530-200000"}}, 206},
      {"files", "/a.txt", {{"range", "bytes=2-4"}}, 206},
      {"files", "/a.txt", {{"range", "bytes=20-"}}, 416},
      {"files", "/a.txt", {{"if-none-match", "*"}}, 304},
      {"files", "/a.txt", {{"if-match", "\"x\""}}, 412},
      {"files", "/folder?" + std::string(1000, 'q'), {}, 301},
      {"files", "/missing", {}, 404},
      {"files", "/../a.txt", {}, 400},
      {"example.com", "/a", {}, 200},
      {"example.com", "/a", {{"range", "bytes=-3"}}, 206},
      {"example.com", "/a", {{"range", "bytes=20-"}}, 416},
      {"example.com", "/a", {{"if-none-match", "\"v1\""}}, 304},
      {"example.com", "/large", {}, 200},
      {"example.com", "/gone", {}, 410},
  };
  for (const std::string method : {"GET", "HEAD"}) {
    for (const auto& [host, path, fields, status] : cases) {
      std::string text = std::string{method}.append(" ").append(path).append(" HTTP/1.1\r\nHost: ").append(host);
      for (const auto& [name, value] : fields) text.append("\r\n").append(name).append(": ").append(value);
      SCOPED_TRACE(text);
      const Answer& answer = fetch(client, request(method, host, path, fields));
      const Reply reply = ask(text + "\r\n\r\n");
      ASSERT_TRUE(method == "HEAD" || reply.status == status) << reply.status;
      Pairs expected{{":status", std::to_string(reply.status)}, {"x-added", "Yes"}};
      for (const auto& [name, value] : reply.fields) {
        if (name != "X-Added") expected.emplace_back(in_lower_case(name), value);
      }
      ASSERT_THAT(answer.heads, testing::ElementsAre(testing::UnorderedElementsAreArray(expected)));
      EXPECT_TRUE(answer.body == reply.body && answer.ended && !answer.reset);
    }
  }
}

TEST_F(Http2Responses, AHitIsOneWriteWhoseBodyLiesInTheStore) {
  const cache::Entry& entry = keep({});
  Client& client = open();
  client.peer.reading = false;
  client.peer.writes = 0;
  fetch(client, for_origin());
  EXPECT_EQ(client.peer.writes, 1U);
  EXPECT_EQ(client.peer.queue.back().bytes.data(), cache::StoredResponse::in(entry).inline_body().data());
  read_on(client);
  EXPECT_TRUE(client[1].ended);
  EXPECT_FALSE(responder().store().pin(entry).held());
}

TEST_F(Http2Responses, ABodyThatWaitsForItsWindowIsPinnedUntilTheStreamGoes) {
  const cache::Entry& entry = keep({});
  Client& client = tell(greet(), setting(NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, 4));
  EXPECT_EQ(fetch(client, for_origin()).body, "0123");
  EXPECT_TRUE(responder().store().pin(entry).held());
  tell(client, cancel(1));
  EXPECT_FALSE(responder().store().pin(entry).held());
  EXPECT_EQ(counted(Event::streams_cancelled), 1U);
}

TEST_F(Http2Responses, AHitThatLosesAChunkIsResumed) {
  keep({.body = large_});
  Client& client = open();
  client.peer.reading = false;
  fetch(client, for_origin({{"x", "y"}}));
  fetch(client, for_file());
  lose_chunk(4);
  read_on(client);
  EXPECT_EQ(call().request.terms.first, 4 * chunk_size);
  EXPECT_EQ(cache::first_value(call().request.fields.view(), "x"), "y");
  give(large_.substr(4 * chunk_size) + "surplus");
  EXPECT_TRUE(client[1].body == large_ && client[1].ended);
}

TEST_F(Http2Responses, ARelayedResponseComesAsItIsGiven) {
  start_with(std::to_array<Field>({{"X-Added", "Yes"}}));
  Client& client = open();
  fetch(client, for_origin());
  give_interim(103, "Early Hints\r\nLink: </a>\r\n");
  give_head("Set-Cookie: a\r\nEmpty: \r\nSet-Cookie: b\r\n", Extent::unknown);
  const Pairs final{{":status", "200"}, {"set-cookie", "a"}, {"empty", ""}, {"set-cookie", "b"}, {"x-added", "Yes"}};
  EXPECT_THAT(client[1].heads, testing::ElementsAre(Pairs{{":status", "103"}, {"link", "</a>"}}, final));
  give("one");
  EXPECT_EQ(client[1].body, "one");
  give(large_);
  EXPECT_FALSE(client[1].ended);
  give_end();
  EXPECT_TRUE(client[1].ended && client[1].body == "one" + large_);
}

TEST_F(Http2Responses, AnEndThatIsKnownGoesWithTheLastFrame) {
  Client& client = tell(greet(), setting(NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, 4));
  fetch(client, for_origin());
  line().send_head(200, "HTTP/1.1 200 OK\r\n", Extent::unknown);
  line().send_copy(as_octets("four"));
  give_end();
  EXPECT_TRUE(client[1].ended);
  fetch(client, for_origin());
  line().send_head(204, "HTTP/1.1 204 No Content\r\n", Extent::none);
  give_end();
  EXPECT_TRUE(client[3].ended);
  EXPECT_THAT(client.data_order, testing::ElementsAre(1));
}

// Sessions share the buffer that frames are built in.
TEST_F(Http2Responses, ALongHeadSurvivesOtherConnectionsBetweenItsFrames) {
  Client& client = open();
  client.peer.reading = false;
  fetch(client, for_origin());
  give_head("", Extent::unknown);
  give(std::string(FakeTransport::queue_limit - 1000, 'x'));
  fetch(client, for_origin());
  give_head("Long: " + std::string(40'000, '~') + "\r\n", Extent::unknown);
  EXPECT_EQ(fetch(open(), for_file("/large")).body, large_);
  read_on(client);
  EXPECT_EQ(client[3]["long"], std::string(40'000, '~'));
}

TEST_F(Http2Responses, AFailureCostsOnlyItsOwnStream) {
  Client& client = open();
  fetch(client, for_origin());
  give_failure();
  EXPECT_EQ(client[1].status(), "502");

  fetch(client, for_origin());
  give_head("", Extent::unknown);
  line().send_copy(as_octets("part"));
  give_failure();
  EXPECT_TRUE(client[3].body == "part" && !client[3].ended);
  EXPECT_EQ(client[3].reset, NGHTTP2_INTERNAL_ERROR);
  EXPECT_EQ(count(http::Event::bodies_cut_short), 1U);

  const auto relays = take_every_line();
  EXPECT_EQ(fetch(client, for_origin()).status(), "503");
  EXPECT_EQ(fetch(client, for_file()).status(), "200");
}

TEST_F(Http2Responses, AClientsResetEndsTheOrder) {
  Client& client = open();
  fetch(client, for_origin());
  give_head("", Extent::unknown);
  tell(client, cancel(1));
  EXPECT_EQ(call().line, nullptr);
  EXPECT_EQ(client[1].reset, std::nullopt);
}

TEST_F(Http2Responses, AWriteThatIsRefusedEndsTheConnection) {
  Client& client = open();
  transport_.refuses_writes = true;
  fetch(client, for_file("/large"));
  EXPECT_TRUE(client.peer.aborted);
  EXPECT_EQ(count(http::Event::writes_refused), 1U);
}

// It checks each response by RFC 9113 §8, and keeps the default windows.
TEST_F(Http2Responses, ALibrarysClientGetsAHundredAtOnce) {
  std::map<std::int32_t, std::string> bodies;
  nghttp2_session_callbacks* callbacks = nullptr;
  nghttp2_session_callbacks_new(&callbacks);
  nghttp2_session_callbacks_set_on_data_chunk_recv_callback(
      callbacks,
      [](nghttp2_session*, std::uint8_t, std::int32_t id, const std::uint8_t* at, std::size_t size, void* all) {
        (*static_cast<decltype(bodies)*>(all))[id] += as_text({at, size});
        return 0;
      });
  nghttp2_session* session = nullptr;
  nghttp2_session_client_new(&session, callbacks, &bodies);
  nghttp2_session_callbacks_del(callbacks);
  nghttp2_submit_settings(session, 0, nullptr, 0);
  for (int i = 0; i < 100; ++i) {
    Pairs fields = for_file(i % 10 == 0 ? "/large" : "/b.txt");
    std::vector<nghttp2_nv> list;
    for (auto& [name, value] : fields) {
      list.push_back({reinterpret_cast<std::uint8_t*>(name.data()), reinterpret_cast<std::uint8_t*>(value.data()),
                      name.size(), value.size(), 0});
    }
    nghttp2_submit_request(session, nullptr, list.data(), list.size(), nullptr, nullptr);
  }

  Peer& peer = connect_to(http2());
  while (nghttp2_session_want_write(session) != 0) {
    const std::uint8_t* bytes = nullptr;
    while (const auto size = static_cast<std::size_t>(nghttp2_session_mem_send(session, &bytes))) {
      peer.unsent += as_text({bytes, size});
    }
    settle();
    const std::string received = std::exchange(peer.received, {});
    ASSERT_EQ(nghttp2_session_mem_recv(session, as_octets(received).data(), received.size()), std::ssize(received));
  }
  for (int i = 0; i < 100; ++i) {
    EXPECT_TRUE(bodies[(2 * i) + 1] == (i % 10 == 0 ? large_ : "bee")) << i;
    EXPECT_EQ(nghttp2_session_find_stream(session, (2 * i) + 1), nullptr);
  }
  nghttp2_session_del(session);
  EXPECT_EQ(counted(Event::streams_cancelled), 0U);
}

}  // namespace
}  // namespace headway::http::v2
