// Each Claim stands for a process. No test waits: time passes by moving a claim's times back.
#include "field_store/claim.h"
#include "support/harness.h"

#include <unistd.h>

static void a_claim_has_one_holder_until_it_is_released(void) {
    const Path path = scratch_path("held");
    Claim first = {0};
    Claim second = {0};
    CHECK(claim_take(&first, path.text, &unexpected));
    CHECK(!claim_take(&second, path.text, &unexpected));
    claim_release(&second);
    CHECK(claim_is_still_held(&first) && !claim_is_still_held(&second));
    claim_release(&first);
    CHECK(claim_take(&second, path.text, &unexpected));
    claim_release(&second);
    CHECK(!path_exists(path.text));
}

static void a_death_on_this_host_is_seen_at_once(void) {
    const Path path = scratch_path("killed");
    Claim killed = {0};
    Claim heir = {0};
    REQUIRE(claim_take(&killed, path.text, &unexpected));
    close(killed.descriptor);
    CHECK(!claim_take(&heir, path.text, &unexpected));
    CHECK(claim_take(&heir, path.text, &unexpected));
    claim_release(&heir);
}

static void a_holder_that_was_taken_for_dead_leaves_its_heir_alone(void) {
    const Path path = scratch_path("silent");
    Claim silent = {0};
    Claim heir = {0};
    REQUIRE(claim_take(&silent, path.text, &unexpected));
    CHECK(!claim_take(&heir, path.text, &unexpected));
    heir.seen_since -= 40;
    silent.renewed -= 1;
    claim_renew(&silent);
    CHECK(!claim_take(&heir, path.text, &unexpected));
    CHECK(claim_is_still_held(&silent) && heir.has_seen_life);
    heir.seen_since -= 40;
    CHECK(!claim_take(&heir, path.text, &unexpected));
    CHECK(claim_take(&heir, path.text, &unexpected));
    CHECK(!claim_is_still_held(&silent));
    claim_release(&silent);
    CHECK(claim_is_still_held(&heir));
    claim_release(&heir);
}

static void a_claim_that_cannot_be_written_is_a_failure(void) {
    Error error = {0};
    CHECK(!claim_take(&(Claim){0}, scratch_path("missing/claim").text, &error));
    CHECK_REFUSAL(&error, "cannot write");
}

static void write_foreign_claim(const char *path, double renewed) {
    Text text = {0};
    text_add(&text, "3600 %g on another-host\n", renewed);
    file_replace(path, &text, &unexpected);
    free(text.data);
}

// Two chains have claims whose holders were once suspended for an hour.
static void dead_claims_are_outwaited_soon_and_live_ones_never(void) {
    const Path paths[] = {scratch_path("writer_0"), scratch_path("writer_1")};
    Claim claim = {0};
    for (int chain = 0; chain < 2; chain++)
        write_foreign_claim(paths[chain].text, 1);
    for (int turn = 0; turn < 4; turn++) {
        CHECK(!claim_take(&claim, paths[turn % 2].text, &unexpected));
        claim.seen_since -= 7;
    }
    CHECK(path_exists(paths[0].text) && !claim.has_seen_life);
    claim.seen_since -= 7;
    CHECK(!claim_take(&claim, paths[1].text, &unexpected));
    CHECK(claim_take(&claim, paths[0].text, &unexpected));
    claim_release(&claim);
    for (int renewed = 2; renewed < 6; renewed++) {
        write_foreign_claim(paths[1].text, renewed);
        CHECK(!claim_take(&claim, paths[1].text, &unexpected));
        claim.seen_since -= 40;
    }
    CHECK(path_exists(paths[1].text) && claim.has_seen_life);
}

CU_TestInfo tests[] = {
    TEST(a_claim_has_one_holder_until_it_is_released),
    TEST(a_death_on_this_host_is_seen_at_once),
    TEST(a_holder_that_was_taken_for_dead_leaves_its_heir_alone),
    TEST(a_claim_that_cannot_be_written_is_a_failure),
    TEST(dead_claims_are_outwaited_soon_and_live_ones_never),
    CU_TEST_INFO_NULL,
};
