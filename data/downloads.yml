# The source of each public data set: a GitHub repository, at one commit.
# Each file of it has its size in bytes and its SHA-256, and then its own commit if that is another.
isone_2005_load:
  repository: myamasak/ML-Load-Forecasting
  commit: ec6c76ed706cfb1a4eccd729500d416fc557f0f3
  files:
    datasets/ISONE/not-fixed/2005_smd_hourly_CT.csv: [657277, 44841bfde00b6fe19dbbd6d6ddea17a581f665a55a5552445c58976db7b638e5]
    datasets/ISONE/not-fixed/2005_smd_hourly_ME.csv: [673464, 57e2b7bba12eac45efb80d27678160f8ee5701db6dfe4fd36e26c76f99e0e1b8]
    datasets/ISONE/not-fixed/2005_smd_hourly_NEMASSBOST.csv: [668571, fb32ea75e3b25189232dedadd87f164e9b292a1c6915688810d62b5b958478bc]
    datasets/ISONE/not-fixed/2005_smd_hourly_NH.csv: [672939, f11cdf9fba2e0624d1aa08ad48aea069835d235de880c3344337b5c295b7bbf9]
    datasets/ISONE/not-fixed/2005_smd_hourly_RI.csv: [662683, 94ebee566a85aea347b2604f388d3d8a34b804971b3d8cbf421d878add2278b2]
    datasets/ISONE/not-fixed/2005_smd_hourly_SEMASS.csv: [674397, 1d4bea68eff35acf9f2d976e519a206622a4e28d502b9dc96df4e0434e8be7b3]
    datasets/ISONE/not-fixed/2005_smd_hourly_VT.csv: [642333, 64ec462179517e64ed2b6d99475156aee9092a288a2d2aef14af545a2d308b4b]
    datasets/ISONE/not-fixed/2005_smd_hourly_WCMASS.csv: [657369, d7ac35cc788dc7048af50cdee7092bf229681a4fd6ad96de9e880fa550dbb198]
gme_2025_04:
  repository: rebase-energy/OpenEUPHEMIA
  commit: 4ceadd28e0380a5681a98b759d3af1cdec98bd30
  files:
    data/italy/2025-04/simple-bid-curves.csv.gz: [2977717, 1da68d196152e11b2fc42c4ad0718db13e6a510bb13c7640b5dd59bfbd4dc522]
    data/italy/2025-04/block-orders.csv.gz: [87168, 623a4c72f08489691a17660be13c120d36651fd514ad1114c93b486412702fbc]
    data/italy/2025-04/transfer-capacities.csv.gz: [68169, 5db840a7426725502615500f2ccea1c3c768d1f6a99628b8c304d5911a3d9417]
    data/italy/2025-04/published-prices.csv.gz: [66705, 7f6e24bcc8c648be0e844506613442e800470c9216a71b9a4a4458d68af963ed]
    data/italy/2025-04/published-flows.csv.gz: [30308, 5e463842e104a6c88193cfb1fb5310a374e41c36e2232cbe1e0696f9763e0971]
    data/italy/2025-04/published-exchanges.csv.gz: [38088, 15cf7d3cc8af36dcc2634bbc52a95ae7e393e4da421f4d7360ee42c561680d35]
omie_2025_06_21:
  repository: EloyID/iberian-day-ahead-market-simulator
  commit: e8174ee7c4d5f8824aab0216af6c32b3912eb4ff
  files:
    examples/data/CAB/CAB_20250621.1: [243264, 3a0951994fbb1322067f3a2ca3305150e969bdf9eded6b48ec04657d0ea31a6a]
    examples/data/DET/DET_20250621.1: [4131060, 6dc7385705d4576616c7bb0068435e64d1e4d87dc578fe831001d1d10d623c76]
    examples/data/capacidad_inter_pbc/capacidad_inter_pbc_20250621.1: [5427, 92a86bbf3a2af26b43156777346894830fe7ee899d79651e8d63d3e8db1d7aa8]
    examples/data/marginalpdbc/marginalpdbc_20250621.1: [653, 390788b3a41f5dab3da2353e7be1be858e1b7779939fc04eb2683442a06377fc]
    examples/data/ENTSOE_FR_Clearing_prices.csv: [3428394, a33c8c85b4275265e43340115bd938c8f9d118ad638ebec09f342f64cb34c631]
    src/iberian_day_ahead_market_simulator/data/participants_bidding_zones.csv: [41178, cbd71cd6a300bae0f48ab71bac6ba14e5fb0368a553b1ed94e9b48897ecdae37]
pglib_uc:
  repository: power-grid-lib/pglib-uc
  commit: cc3ccc1f82a27c66f5e0935fcee005a2fabd1594
  files:
    ca/2014-09-01_reserves_0.json: [329326, ec49d9a81f9f39ffd36f3065ab4a3942d28c6bce5356de9b24fbd75e83cd0cde]
    ca/2014-09-01_reserves_1.json: [329702, ae2c0bbf7be38a34e3167a2bb839c33b0f1b8bcced51a5b4c0f9ef46fd759831]
    ca/2014-09-01_reserves_3.json: [329682, 7d3a1f68ae009b9eabf30c604491480ae02715b1029dafa5c0105a3302608bfe]
    ca/2014-09-01_reserves_5.json: [329782, 347a922ad6e88e4c0782d5ec9da1d6ff29ce38923ce81e5922762521afdec68f]
    ca/2014-12-01_reserves_0.json: [329330, d0cf1713c2217f60c0f87f88f76d6d9691b2e914f44508569d30802da99ae262]
    ca/2014-12-01_reserves_1.json: [329786, 627ad18a75e1cf7ad95e238d268a4d5d5ebf40d6b668a8c18a35e94925031eac]
    ca/2014-12-01_reserves_3.json: [329696, 24ba6b81cd994e421578a441ddc62b19e4d9593bf24dbae0e03fa4f6ed104520]
    ca/2014-12-01_reserves_5.json: [329778, 3035a58b824757902558f5d4b16cca9791a3c78ac9a14c8b9bcb95326f64b356]
    ca/2015-03-01_reserves_0.json: [329328, 70560a0f1288c33c76b59358b81a2adc57ad368ba6b34ec543636bcd0b283a36]
    ca/2015-03-01_reserves_1.json: [329806, a5b9075fa3d95aa962180d43d966cfa0ff3e739cc86234d77bd66dd9bef2e86f]
    ca/2015-03-01_reserves_3.json: [329762, 147a1647d57d361fbb47b92d030ecceea5de4adca5fa956e4338e9f16d19179b]
    ca/2015-03-01_reserves_5.json: [329772, 54338e8d69768e4f457a1701adb4eef50120bbb0cc38c3cf730197df87a3afe8]
    ca/2015-06-01_reserves_0.json: [329326, 2cede3d360117aed33855fdf5c5dd498f928f87c403bdfcce5054649a04fbf15]
    ca/2015-06-01_reserves_1.json: [329680, 04cce443710e15bae1b3a9b6546d007b4ee0ab41682ffe98faa46b844a46bd42]
    ca/2015-06-01_reserves_3.json: [329742, a426baec169748bf815e4792b4f686c970c4aca4231a14a2fdd6adf0b410e356]
    ca/2015-06-01_reserves_5.json: [329768, 5c24ff632bac9879c39806ad0488ea74237c13b50a590572bcf5da3b437382c0]
    ca/Scenario400_reserves_0.json: [331126, a4b9eca9fb08404d4cbb4aebad299c308961076454cef1179a6405c34cd3cd98]
    ca/Scenario400_reserves_1.json: [331686, 8bbc9cbf7e8dac47ac3f911f86ea5e974263310eb2ef48f64a807ad99da7d35b]
    ca/Scenario400_reserves_3.json: [331654, fcb93b17637b6407ced17a33e9d6932b2018eafbf7e20659d218cafec2d8b7df]
    ca/Scenario400_reserves_5.json: [331708, a3b4a4be8b694f1aab4f872a384137344b2427145bc08115dafabac028a7c6b0]
    ferc/2015-01-01_hw.json: [511638, 484a576bfdc08b54aae151716218b9ccc73bda0dfe70e04da76db51432d7008b]
    ferc/2015-01-01_lw.json: [511606, f1a14f5deefc229bcfbb8134b8159277971cde7e4da13ff64fbd728ea2df6622]
    ferc/2015-02-01_hw.json: [511656, 2821fd117bfbbd91b3d4e1f2f83504ac0d02b2513fc98d53bc6d1d15db4412d4]
    ferc/2015-02-01_lw.json: [511631, e8f095c38ec3c1e439be0b02bb002735fcfca96048dd2a2b8d1cb1d2bf7bf2a9]
    ferc/2015-03-01_hw.json: [511661, 8de02224d051e643100d1bc77ce8d3030f3df85f9f24eb20010cb700e37bb19d]
    ferc/2015-03-01_lw.json: [511616, 5137e5f932957c7516dfd04e995dbf874be4f93e693b5f8abfd90e65c7e3c100]
    ferc/2015-04-01_hw.json: [515528, 407eb22d90fea860dd251bcca14b82362dd3cce4f24b675f10e40cf60f81fddc]
    ferc/2015-04-01_lw.json: [515497, 85144cd409d33a432d026d6bb215b2761c98a92032b702cf84595d20872ed431]
    ferc/2015-05-01_hw.json: [515497, f2f06748d62a2571b607279b77dfb5f142ebf4829b663226da31392fc8d1ffbd]
    ferc/2015-05-01_lw.json: [515453, 2026f2e2a7a0e13b205d8b8bea10b3032cb0587734b53119fb86ea152b870bc4]
    ferc/2015-06-01_hw.json: [515493, 4f2ae32ab11857fcd0f6b157bc66592f0c018df1ee4cee2f61830c80e06bf5a5]
    ferc/2015-06-01_lw.json: [515455, 7b3bd92d863c9efcbfa90a9cb8bfb2aeaf99495fc738d0e75906de7689d3bd1d]
    ferc/2015-07-01_hw.json: [515527, e3c27db397ae719177bab6a9a5d12e6667f695871ff8b495199fe6388e8bea5e]
    ferc/2015-07-01_lw.json: [515478, 776b8c0225ebaffcdf21ef259a3a4f100f4b8c5976920459a236a7905c08b47f]
    ferc/2015-08-01_hw.json: [515553, a895b08802ffaf9bf312bc4e59a7cadc185daae1e059f62bbe14306ff6a4df2b]
    ferc/2015-08-01_lw.json: [515523, ea010e23d34ca25292b6aea25f9d55abdeb723e929055ed5fcdc50c940bcbd1e]
    ferc/2015-09-01_hw.json: [515593, 21a873e00f0ca87738f04dbd43a9ef43e2006b1d7fc70be9ab47ed49a9d4847f]
    ferc/2015-09-01_lw.json: [515543, 6bb7f06a03f55e0c87bc5c609588f9fc0cb574792f680b6cce3271f79df3697d]
    ferc/2015-10-01_hw.json: [511630, 299e519edffddafb50aefdadb5fff034192871fd9ca8dc0f97dcf6931081c72d]
    ferc/2015-10-01_lw.json: [511607, 4dee628a26970a5f003d2c7e0c029faa03624b9c3906c59fd9913ec3bbd55346]
    ferc/2015-11-02_hw.json: [511630, fef94a9e0e5534b2c08b2dd8c09f6355464aa11e698f6c52b827bcffca6463cc]
    ferc/2015-11-02_lw.json: [511598, 5f37b8a4254927338866da26724ee707c055fade57ef9dbb202cfd16cea43dc4]
    ferc/2015-12-01_hw.json: [511649, 4c7757cd7179d4677d3818243afb23ae5b24650de8f05816458f7e1729dc8466]
    ferc/2015-12-01_lw.json: [511629, cbc09a09155c353e57670d98c262fb4622593bba52dbe758c2691fc1a97bbc58]
    rts_gmlc/2020-01-27.json: [90531, c6d81435e84898b71d0253aed0fb87449b957129f441d45b776d041e3eba9058]
    rts_gmlc/2020-02-09.json: [90593, 3fcc4566b1054f7a87ecfbb6185c0257d34c2c6edd372b555651ae584564e827]
    rts_gmlc/2020-03-05.json: [89807, 0f89bf93327b5f90bb7381c1e7ae08614b60def2390e2e8940f40b9cf825045f]
    rts_gmlc/2020-04-03.json: [90467, 249acdfc375f3aa98fa0eac891081f157946fe70f0d7c783ea172aa2b57b32f6]
    rts_gmlc/2020-05-05.json: [90934, 415afbe0fd60db75acc2213b60de7bea430321a849e3341bf1c60a0b9667e75b]
    rts_gmlc/2020-06-09.json: [90682, 3fe5eadeb2e70471fb3441361516f8a817dce629fe822478b588fc223b6ac056]
    rts_gmlc/2020-07-06.json: [90806, 97a9a4d8ae7e80f6251e47550a60565bb99f0253df4a76bd58b96ede17d1cec8]
    rts_gmlc/2020-08-12.json: [90417, b283dd341922068fc7b2ca3bf03f1458755441d3b5d19213f7b7554e7342f177]
    rts_gmlc/2020-09-20.json: [90588, 4c3317cf5c9a250c3f3bda8add5b069066ade8ed11ce83aed0017bad938572f9]
    rts_gmlc/2020-10-27.json: [90355, 77a45c4ff95c4266a7feab1d1180bb096e727900a9181330daf5af85b0c5837f]
    rts_gmlc/2020-11-25.json: [90564, 2285b24bc1a33c00b3d0220aad6eb835695a42070871760eb40fe163b47037db]
    rts_gmlc/2020-12-23.json: [90243, e84b968c3ecdc92f6a1cd54013ec4309d11e45afb9720e5a3dedfa7170da7a72]
ucjl_scuc:
  repository: ANL-CEEESA/UnitCommitment.jl
  commit: 88621cdedbfeec2e336cad98e1692f4ee464bb98
  files:
    instances/matpower/case118/2017-02-01.json.gz: [27584, 869bf577eca0e0e8941065ddc01444bd0c04a58987c0b2321c31ed55abf9ac08]
    instances/matpower/case118/2017-08-01.json.gz: [28063, 647518426c058aa09091125925f57a90eddaff25facfaccd7a7251c231c131f4]
    instances/matpower/case1354pegase/2017-02-01.json.gz: [214899, d3862a785cba525080ac20513bf5af32c3783adb5e66cc534640b26fa320a5f4]
    instances/matpower/case1354pegase/2017-08-01.json.gz: [217435, 1e1766d489f8c26d834b822f634c91dff80cd36f9667fbc98c65dc3d1d59f6ae]
    instances/matpower/case1888rte/2017-02-01.json.gz: [277090, dbeffb037311ad0ae6fae45360f2dec36eb335fecc236ea3e6224c16075e2eae]
    instances/matpower/case1888rte/2017-08-01.json.gz: [279466, ca6284fe00361f0d78b1c6c976ffe13570fb1991c18eb64d8dcc6abbf4439d66]
    instances/matpower/case1951rte/2017-02-01.json.gz: [294167, 2dd06b83eef0ee4b538f0bb096f18ee7b75d827709238861e10c0e664b90221f]
    instances/matpower/case2848rte/2017-08-01.json.gz: [415353, 3d61c7161a0770c3d21315357df9bc3ee871fcd1a27fb83128f94bcb4055c173]
    instances/matpower/case2868rte/2017-02-01.json.gz: [425683, 874c785d8711154ec1250d3a3cf886ea60a9a6bdf4c38bc70f3616778cc770bd]
    instances/matpower/case300/2017-02-01.json.gz: [53413, 0599bec48ad6b47b87d86533584b5f812cbc232d874e423f0e1dd9cf971c238e]
    instances/matpower/case3375wp/2017-02-01.json.gz: [477564, 34e8977ee65871f255539a74b9f9c6135b13827c900b81d91caa3f48b0194741]
    instances/matpower/case3375wp/2017-08-01.json.gz: [482133, f47464bae203b1abe4cb5af3ae0b6d66c9c12effb3f7f85484a07ce27ef9da24]
    instances/matpower/case6468rte/2017-02-01.json.gz: [924649, 497b2d3ba407930a7b5f1c94c7eedffa6b500193f23c0cdcbccb731ee8f65f40]
    instances/matpower/case6468rte/2017-08-01.json.gz: [934954, 1c037910ac19f0af4e8cb21cc1b5852b544bf31716ae410fbb84bc0190f26571]
    instances/matpower/case6515rte/2017-02-01.json.gz: [965706, 17f8eef9cb2117215ec034859adca1236fae478689b32f7a79db3ef6149bba52]
    instances/matpower/case6515rte/2017-08-01.json.gz: [976843, 5b2e6689c3a8d16f835df8e1fb711cab2a68521a17a23a360bc2beeb14a81693]
prescient_week:
  repository: grid-parity-exchange/Prescient
  commit: 8d8568f7ef562644d2483b3dd73e7d7cfbad843a
  files:
    prescient/simulator/tests/regression_tests_data/deterministic_with_network_scenarios_csv/actuals_load.csv: [58497, a768863dad36ffc8b58f7ff8e0c324f6ea80db7c117d35dcbd3116791e44c9e4]
    prescient/simulator/tests/regression_tests_data/deterministic_with_network_scenarios_csv/actuals_renewables_max_p.csv: [54413, 167092b8487268ceefe4dadf638ffd0f4af3dd3e287b9e6203354386bed826b9]
    prescient/simulator/tests/regression_tests_data/deterministic_with_network_scenarios_csv/actuals_renewables_min_p.csv: [41092, 8fb3fd81eb1c91fc77de33ed8d24177d652debaa5e4cafbfd74c1959d2ae91a1]
    prescient/simulator/tests/regression_tests_data/deterministic_with_network_scenarios_csv/branch.csv: [2322, f481116535f443d97505517eb74bceeb901435b0c4164fe4cf593b4d221a0a9b]
    prescient/simulator/tests/regression_tests_data/deterministic_with_network_scenarios_csv/bus.csv: [2477, ba9f8afa785989de4f214353c5e1bd66681030cbb49277348840eace49b0c565]
    prescient/simulator/tests/regression_tests_data/deterministic_with_network_scenarios_csv/forecasts_load.csv: [57910, 06a8e53e558ed53cc694de090cc4ee29a970b73392bdc9f64a8f5c02d2418270]
    prescient/simulator/tests/regression_tests_data/deterministic_with_network_scenarios_csv/forecasts_renewables_max_p.csv: [22511, a2729c5cdec393591df309da7a8cd33e6dc6f6658b05eb77863e582849baa9dd]
    prescient/simulator/tests/regression_tests_data/deterministic_with_network_scenarios_csv/forecasts_renewables_min_p.csv: [21578, 19590fc7921811fe68fb4d3eb0f27d37b3c6f6fcf6ad43732190b811ee3096d2]
    prescient/simulator/tests/regression_tests_data/deterministic_with_network_scenarios_csv/gen.csv: [5246, 732d24d291cedf40bcd6f3d801938705f92757745eb4ba455ed806b0afe725f3]
    prescient/simulator/tests/regression_tests_data/deterministic_with_network_scenarios_csv/initial_status.csv: [424, fb34a84ffa7879c74f426d3bda55ff087d3e68b9d3e800f9cb431384c7823609]
    prescient/simulator/tests/regression_tests_data/deterministic_with_network_scenarios_csv/reserves.csv: [34, 4b97b720e09e6a664b34f9303d775b438bf22775f5b402cb0bc54786a29c05e2]
    prescient/simulator/tests/regression_tests_data/deterministic_with_network_scenarios_csv/simulation_objects.csv: [535, e90f9f7504843d317e02d42528ec44ec36f23cbf6aa840d2a15864322134f22b]
    prescient/simulator/tests/regression_tests_data/deterministic_with_network_scenarios_csv/storage.csv: [92, 84e40a36b70a84ce9bbcd5fe85c784ac6e33cd936aff81a14f8eabdeb9cd21b2]
    prescient/simulator/tests/regression_tests_data/deterministic_with_network_scenarios_csv/timeseries_pointers.csv: [9870, c11a4084232ee93bcb1739e872481d9a87d38b1dd4218c545303bb925f9933ae]
    prescient/simulator/tests/regression_tests_data/deterministic_with_network_simulation_output_baseline/bus_detail.csv: [200043, 1ef19f8a0e163c1cea8963a229868f9696457ff8d16e69deef2d1a90cf3db8ad]
    prescient/simulator/tests/regression_tests_data/deterministic_with_network_simulation_output_baseline/daily_summary.csv: [1169, c36944d1a65e5948d0f43dec2e574de4bfbfef7b088af2adbeb06b965f153670]
    prescient/simulator/tests/regression_tests_data/deterministic_with_network_simulation_output_baseline/thermal_detail.csv: [203639, 0789adea62b791f72df87b11fb3da15cceb639f191a8c51b84eebb0754ab8120]
nz_spd:
  repository: ElectricityAuthority/vSPD
  commit: de114a8669de84e4af77e73ef6704112b79d5cea
  files:
    Test/MSS_251012025022255930_0X.ZIP: [259891, 22df69f89a9accaa5fe3bda933a20f161d007692dc64994c5e9c1a8066ad8f44]
    Test/MSS_251302025022230925_0X.ZIP: [1535623, af1c50655ca0e31f2ebd9d93d061e79cf0c2d5222dd28b91a4418ee27e251bbf]
    Output/NRSS_202303022100/MSS_21322023030800133_0X.ZIP: [1381560, 4194e2b9ee75f3054d76f39568588cc3300d4382acdad0ea8509cca6a104d244, 76408126e9d2fb29a0f28c1949331e4e9022e04e]
