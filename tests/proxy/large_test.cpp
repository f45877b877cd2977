// Bodies in chunks: their ranges, and readers that are slow while the store is short of room.
#include "engine/proxy/downstream.hpp"
#include "tests/proxy/rig.hpp"

namespace headway::proxy::test {
namespace {

class Ranges : public Serving<8 * mebibyte> {
 protected:
  Ranges() { page.body = noise(2'000'000); }

  [[nodiscard]] bool is_part(const Caller& caller, std::size_t first, std::size_t size) const {
    const std::string range = std::to_string(first) + "-" + std::to_string(first + size - 1);
    return caller.status == 206 && caller.got(page.body.substr(first, size)) &&
           caller["Content-Range"] == "bytes " + range + "/" + std::to_string(page.body.size()) &&
           caller["Content-Length"] == std::to_string(size);
  }
};

using SmallStore = Serving<2 * mebibyte>;

TEST_F(Ranges, OnlyTheChunksAroundARangeAreFetchedAndTheyAreStored) {
  EXPECT_TRUE(is_part(get_range("200000-299999"), 200'000, 100'000));
  EXPECT_EQ(origin.asked[0]["Range"], "bytes=196608-327679");
  EXPECT_EQ(get_range("196608-327679").why(), "hit; ttl=100");

  const Caller& further = get_range("300000-399999");
  EXPECT_TRUE(is_part(further, 300'000, 100'000));
  EXPECT_EQ(further.why(), "fwd=partial; ttl=100; stored");
  EXPECT_EQ(origin.asked[1]["Range"] + origin.asked[1]["If-Range"], "bytes=327680-458751\"1\"");
  EXPECT_EQ(origin.sent, 4 * chunk_size);
}

TEST_F(Ranges, ASuffixIsStoredToo) {
  EXPECT_TRUE(is_part(get_range("-40000"), 1'960'000, 40'000));
  EXPECT_TRUE(is_part(get_range("1960000-"), 1'960'000, 40'000));
  EXPECT_EQ(get_range("2000000-").status, 416);
  EXPECT_EQ(fetches(), 1U);
}

TEST_F(Ranges, APartIsNeverServedAsTheWhole) {
  for (const char* etag : {"\"1\"", "W/\"1\"", ""}) {
    page.etag = etag;
    EXPECT_TRUE(is_part(get_range("70000-70009"), 70'000, 10));
    EXPECT_FALSE(add({}).hit(now));
    const Caller& caller = get();
    EXPECT_TRUE(caller.status == 200 && caller.got(page.body));
    EXPECT_EQ(origin.asked.back()["If-Range"], cache::is_strong(etag) ? etag : "");
    EXPECT_TRUE(hit().got(page.body));
    purge(Purge::Scope::site);
  }
}

TEST_F(Ranges, ARangeOfASmallObjectStoresAllOfIt) {
  page = {.body = "0123456789"};
  EXPECT_TRUE(is_part(get_range("2-4"), 2, 3));
  EXPECT_TRUE(hit().got(page.body));
}

TEST_F(Ranges, AnOriginThatIgnoresThemStillYieldsA206AndFillsTheCache) {
  page.has_ranges = false;
  const Caller& first = begin({.fields = {{"Range", "bytes=10-19"}}});
  EXPECT_TRUE(is_part(get_range("1500000-1500009"), 1'500'000, 10));
  EXPECT_TRUE(is_part(first, 10, 10));
  EXPECT_TRUE(hit().got(page.body));
  EXPECT_EQ(fetches(), 1U);
}

TEST_F(Ranges, RequestsForTheSameMissingChunksShareAFetch) {
  get_range("0-9");
  for (const Caller* caller : begin_many(5)) EXPECT_TRUE(caller->got(page.body));
  EXPECT_EQ(fetches(), 2U);
}

TEST_F(Ranges, ChunksForOneUserReachNoOtherThoughTheirValidatorIsEverybodys) {
  for (const char* directives : {"max-age=100", "private"}) {
    Page own = page;
    own.body.assign(page.body.size(), 's');
    own.fields["Cache-Control"] = directives;
    origin.serve = [this, own](const Asked& asked) {
      return asked["Authorization"].empty() ? page(asked) : own(asked);
    };
    get_range("0-9");
    origin.silent = true;
    const Caller& user = get({.fields = {{"Authorization", "secret"}}});
    const Caller& early = get();
    origin.silent = false;
    origin.stop_at = chunk_size;
    settle();
    const Caller& late = get();
    origin.stop_at = unlimited;
    settle();
    EXPECT_TRUE(early.got(page.body) && late.got(page.body)) << directives;
    EXPECT_TRUE(own.fields["Cache-Control"] == "private" ? user.got(own.body) : user.whole) << directives;
    purge(Purge::Scope::site);
  }
}

// RFC 9110 §15.3.7.
TEST_F(Ranges, TheFieldsOfTheWholeNeverComeFromAnAnswerToIfRange) {
  origin.serve = [this](const Asked& asked) {
    Answer answer = page(asked);
    if (answer.status == 200 || asked["If-Range"].empty()) answer.fields["Content-Encoding"] = "gzip";
    return answer;
  };
  EXPECT_TRUE(is_part(get({.fields = {{"Range", "bytes=70000-70009"}, {"If-Range", page.etag}}}), 70'000, 10));
  EXPECT_EQ(get()["Content-Encoding"], "gzip");
}

// RFC 9110 §13.1.5.
TEST_F(Ranges, AnIfRangeThatFailsGetsTheWholeOnAMiss) {
  for (const char* etag : {"\"1\"", ""}) {
    for (const char* range : {"bytes=70000-", "bytes=9000000-"}) {
      page.etag = etag;
      const Caller& caller = get({.fields = {{"Range", range}, {"If-Range", "\"0\""}}});
      EXPECT_TRUE(caller.status == 200 && caller.got(page.body)) << etag << range;
      purge(Purge::Scope::site);
      pass(100s);
    }
  }
}

TEST_F(Ranges, ADownloadThatGoesOnAfterAPurgeDoesNotBringTheObjectBack) {
  origin.serve = [this](Asked asked) {
    if (fetches() == 1) asked.fields["Range"] = "bytes=0-131071";
    return page(asked);
  };
  origin.stop_at = chunk_size;
  const Caller& caller = get_range("0-");
  EXPECT_EQ(purge(Purge::Scope::url, "/a"), 1U);
  origin.stop_at = unlimited;
  settle();
  EXPECT_TRUE(caller.got(page.body));
  EXPECT_EQ(get().why(), "fwd=uri-miss; ttl=100; stored");
}

TEST_F(Ranges, FetchesOfDifferentChunksAllStoreThem) {
  get_range("0-9");
  origin.silent = true;
  get_range("500000-500009");
  get_range("1500000-1500009");
  origin.silent = false;
  settle();
  EXPECT_EQ(count(ProxyEvent::stored_chunks), 3U);
}

TEST_F(Ranges, ChunksOfTwoVersionsAreNeverJoined) {
  get_range("0-9");
  page = {.body = noise(2'000'000, 2), .etag = "\"2\""};
  for (const Caller* caller : begin_many(3)) EXPECT_TRUE(caller->got(page.body) && (*caller)["ETag"] == "\"2\"");
  EXPECT_EQ(fetches(), 3U);
}

TEST_F(Ranges, APartThatIsNotWhatWasAskedForIsNotUsed) {
  for (const char* wrong :
       {"bytes 0-65535/2000000", "bytes 65536-131071/2000001", "bytes 65536-65599/2000000", "none"}) {
    origin.serve = [&](const Asked& asked) {
      Answer answer = page(asked);
      if (!asked["If-Range"].empty()) answer.fields["Content-Range"] = wrong;
      return answer;
    };
    get_range("0-9");
    EXPECT_TRUE(is_part(get_range("65000-69999"), 65'000, 5000)) << wrong;
    purge(Purge::Scope::site);
  }
}

TEST_F(Ranges, AnOriginThatGivesOnlyTinyPartsIsRelayed) {
  origin.serve = [&](Asked asked) {
    asked.fields["Range"] = "bytes=0-99";
    return page(asked);
  };
  for (int i = 0; i < 2; ++i) EXPECT_TRUE(is_part(get_range("0-"), 0, 100));
}

TEST_F(Ranges, AClientThatLeavesAnOpenRangeEndsItsFetch) {
  get({.fields = {{"Range", "bytes=0-"}}, .allowance = 1}).leave();
  settle();
  EXPECT_EQ(origin.open(), 0U);
  EXPECT_LE(origin.sent, 6 * chunk_size);
  EXPECT_EQ(get_range("0-99999").why(), "hit; ttl=100");
}

TEST_F(SmallStore, ASlowReaderGetsTheOldBytesWholeWhateverBecomesOfTheObject) {
  const std::vector<std::function<void()>> events{[&] { get({.fields = {{"Cache-Control", "no-cache"}}}); },
                                                  [&] { purge(Purge::Scope::url, "/a"); }, [] {}};
  const std::string old = noise(12 * chunk_size);
  for (std::size_t i = 0; i < 2 * events.size(); ++i) {
    purge(Purge::Scope::site);
    page = {.body = old};
    get();
    Caller& slow = i % 2 == 0 ? hit({.allowance = 1}) : get({.allowance = 1});
    page.body = "new";
    events[i / 2]();
    flood();
    slow.allowance = unlimited;
    settle();
    EXPECT_TRUE(slow.got(old)) << i;
  }
}

// Three fifths of the store is more than it keeps for slow readers.
TEST_F(SmallStore, PastTheBudgetChunksAreFetchedAgainOrTheResponseIsCutShort) {
  const std::string old = noise(20 * chunk_size);
  for (const auto& [before, after] : {std::pair{"\"1\"", "\"1\""}, {"\"1\"", "\"2\""}, {"", ""}}) {
    purge(Purge::Scope::site);
    page = {.body = old, .etag = before};
    get();
    Caller& slow = hit({.allowance = 1});
    flood();
    const bool unchanged = std::string_view{after} == "\"1\"";
    if (!unchanged) page = {.body = noise(old.size(), 2), .etag = after};
    slow.allowance = unlimited;
    settle();
    EXPECT_TRUE(unchanged ? slow.got(old) : slow.cut && old.starts_with(slow.body));
    EXPECT_TRUE(get().got(page.body));
  }
  EXPECT_EQ(count(ProxyEvent::resumes), 3U);
}

TEST_F(SmallStore, AnObjectLargerThanTheStoreIsRelayedAtItsClientsPace) {
  for (const bool stated : {true, false}) {
    page = {.body = noise(3 * mebibyte), .states_length = stated};
    Caller& slow = get({.allowance = 2 * mebibyte});
    EXPECT_EQ(origin.open(), 1U);
    EXPECT_LE(service.stats().buffers.used, most_window + 4 * chunk_size);
    pass(30s);
    slow.allowance = unlimited;
    settle();
    EXPECT_TRUE(slow.got(page.body));
  }
  EXPECT_EQ(count(ProxyEvent::stored), 0U);
}

TEST_F(SmallStore, ABodyOfUnknownLengthThatOutgrowsTheBudgetKeepsItsStartForASlowReader) {
  const std::string body = noise(3 * mebibyte);
  page = {.body = body, .states_length = false};
  Caller& slow = get({.allowance = 1});
  page.states_length = true;
  flood();
  slow.allowance = unlimited;
  settle();
  EXPECT_TRUE(slow.got(body));
}

TEST_F(SmallStore, AReaderThatFallsBehindAnObjectTooLargeToKeepHoldsNobodyUp) {
  for (const char* etag : {"\"1\"", ""}) {
    page = {.body = noise(4 * mebibyte), .etag = etag, .states_length = *etag != 0};
    Caller& slow = begin({.allowance = 1});
    const Caller& fast = get();
    if (*etag == 0) pass(1s);
    EXPECT_TRUE(fast.got(page.body));
    slow.allowance = unlimited;
    settle();
    EXPECT_TRUE(*etag != 0 ? slow.got(page.body) : slow.cut && page.body.starts_with(slow.body));
  }
}

TEST_F(SmallStore, AnOriginThatTiresOfASlowClientIsAskedForTheRest) {
  page.body = noise(3 * mebibyte);
  Caller& slow = get({.allowance = 1});
  pass(60s);
  origin.fail_all(origin::Failure::cut);
  slow.allowance = unlimited;
  settle();
  EXPECT_TRUE(slow.got(page.body));
}

TEST_F(SmallStore, ManySlowReadersHoldBoundedMemoryAndStarveNobody) {
  page = {.body = noise(6 * chunk_size)};
  std::vector<Caller*> slow;
  while (slow.size() < 40) slow.push_back(&get({.target = "/" + std::to_string(slow.size()), .allowance = 1}));
  EXPECT_LE(service.stats().buffers.used, slow.size() * 5 * chunk_size);
  EXPECT_TRUE(get().got(page.body));
  EXPECT_TRUE(hit().got(page.body));

  for (Caller* caller : slow) caller->allowance = unlimited;
  pass(1s);
  for (const Caller* caller : slow) EXPECT_TRUE(caller->got(page.body));
}

TEST_F(SmallStore, AStoreWithNoRoomAtAllOnlyRelays) {
  std::vector<cache::Store::Draft> drafts;
  for (const std::size_t size : {chunk_size, chunk_size / 2}) {
    while (const auto draft = store.draft({}, size)) drafts.push_back(*draft);
  }
  for (const std::size_t size : {10UL, 24 * chunk_size}) {
    page.body = noise(size);
    const Caller& caller = get();
    pass(1s);
    EXPECT_TRUE(caller.got(page.body));
  }
  EXPECT_EQ(count(ProxyEvent::no_room), 2U);
  for (const auto& draft : drafts) store.discard(draft);
}

}  // namespace
}  // namespace headway::proxy::test
